import { expect, test } from 'vitest'
import { limit, serve } from '../support/daemon.js'
import { exim } from '../support/exim.js'
import { mail, prose } from '../support/mails.js'
import { eventually } from '../support/peers.js'
import { have } from '../support/programs.js'

const wrapped = (seed) => mail(prose(seed).replace(/((?:\S+ ){9}\S+) /g, '$1\n'))
const [SPAM, DOUBTFUL, HONEST] = [1, 2, 3].map(wrapped)
const ACCEPTED = /^250 OK id=/

const withExim = test.runIf(have('exim'))
const marksOf = ({ headers }) => headers.filter((header) => header.startsWith('X-Spam'))

async function eximWith(checks) {
  const daemon = await serve({ inputs: [{ rspamd: { listen: '127.0.0.1:0' } }], checks })
  async function learn(body, weight) {
    const request = { method: 'POST', body, headers: { flag: '1', weight } }
    const response = await fetch(`http://127.0.0.1:${daemon.ports[0]}/fuzzyadd`, request)
    return (await response.json()).hashes[0]
  }
  return { daemon, learn, ...(await exim(daemon.ports[0])) }
}

withExim('Exim refuses spam with the reason, marks a doubtful mail, and accepts honest mail', async () => {
  const { learn, connect } = await eximWith([{ fuzzy: {} }])
  const hash = await learn(SPAM, '10')
  await learn(DOUBTFUL, '3')
  const send = await connect()

  const { reply } = await send(SPAM)
  expect(reply).toMatch(/^554 5\.7\.1 Rejected \(fuzzy.*FUZZY_DENIED/)
  expect(reply).toContain(hash.slice(0, 10))
  expect(marksOf(await send(`X-Spam: No\n${DOUBTFUL}`))).toEqual(['X-Spam: Yes', 'X-Spam-Status: Yes, score=3.9'])
  const honest = await send(`X-Spam: Yes\n${HONEST}`)
  expect(honest.headers).toContain('Subject: Hello')
  expect(marksOf(honest)).toEqual([])
})

withExim('Exim defers the client or the user that is over a rate limit, and no other', async () => {
  const { daemon, connect } = await eximWith([limit(2)])
  const replyTo = async (options) => (await (await connect(options))(HONEST)).reply

  expect(await replyTo({ client: '127.0.0.2' })).toMatch(ACCEPTED)
  expect(await replyTo({ client: '127.0.0.2' })).toMatch(/^451 4\.7\.1 Try again later \(antispam/)
  expect(await replyTo({ client: '127.0.0.2', login: true })).toMatch(ACCEPTED)
  expect(await replyTo({ client: '127.0.0.3', login: true })).toMatch(/^451 /)
  expect(await replyTo({ client: '127.0.0.3' })).toMatch(ACCEPTED)
  expect(await daemon.banned()).toEqual(['127.0.0.2', 'ada'])
})

withExim("a rule sees the sender, the HELO name and the recipients of Exim's envelope", async () => {
  const operands = [
    { op: 'equal', data: 'meta.from', values: ['a@client.example'] },
    { op: 'equal', data: 'meta.helo', values: ['client.example'] },
    { op: 'equal', data: 'meta.rcpt.1', values: ['zoë@example.net'] },
  ]
  const { connect } = await eximWith([
    limit(100, { rules: [{ name: 'zoe', if: { op: 'and', operands }, threshold: 0 }] }),
  ])
  const send = await connect()
  expect((await send(HONEST, ['b@example.net', 'c@example.net'])).reply).toMatch(ACCEPTED)
  expect((await send(HONEST, ['b@example.net', 'zoë@example.net'])).reply).toMatch(/^451 .*rule "zoe"/)
})

withExim('Exim accepts mail while Breakwater is down, even on a connection whose last mail was refused', async () => {
  const { daemon, learn, connect, log } = await eximWith([{ fuzzy: {} }])
  await learn(SPAM, '10')
  const send = await connect()
  expect((await send(SPAM)).reply).toMatch(/^554 /)
  await daemon.end()
  expect((await send(HONEST)).reply).toMatch(ACCEPTED)
  expect((await (await connect())(SPAM)).reply).toMatch(ACCEPTED)
  await eventually(log).toContain('all spamd servers failed')
})
