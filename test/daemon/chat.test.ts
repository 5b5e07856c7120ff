import { createInterface } from 'node:readline'
import { build } from 'rolldown'
import { describe, expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { ejabberd, prosody } from '../support/chat-servers.js'
import { folderWith } from '../support/command.js'
import { serve } from '../support/daemon.js'
import { prose } from '../support/mails.js'
import { closeOf, eventually, tcpSender } from '../support/peers.js'
import { have } from '../support/programs.js'

const chat = (body, more = '', to = 'ada@chat.test/phone', type = 'chat') =>
  `<message to='${to}' type='${type}' ${more}><body>${body}</body></message>`
const numbers = (count) => Array.from({ length: count }, (_, index) => String(index))
const DUMMY_DETECTOR = (await build({ input: 'examples/dummy-detector.ts', write: false })).output[0].code

async function daemonWith(xmpp, cwd = folderWith({ 'dummy.mjs': DUMMY_DETECTOR }), port = undefined) {
  const listen = `127.0.0.1:${port ?? (await freePort())}`
  return serve({ inputs: [{ xmpp: { listen } }], xmpp: { filters: ['dummy.mjs'], ...xmpp } }, { cwd })
}

describe.each([
  { name: 'Prosody', start: prosody, present: have('prosody') },
  { name: 'ejabberd', start: ejabberd, present: have('erl', 'erlc', 'erlang/ejabberd') },
])('in $name', { timeout: 150_000 }, ({ start, present }) => {
  test.runIf(present)(
    'spam is dropped or bounced, each stanza is judged once, and the rest arrives in order',
    async () => {
      const daemon = await daemonWith({ 'known-spammers': false, 'return-error': true, exempt_contacts: true })
      const server = await start(daemon.ports[0])
      const [ada, bob, eve] = await Promise.all(['ada', 'bob', 'eve'].map((name) => server.logIn(name)))
      const received = async () => (await daemon.pipeline()).received
      const before = await received()
      await bob.write(...numbers(200).map((body) => chat(body === '77' ? 'a dummy' : body, `id='m${body}'`)))
      await eventually(() => ada.bodies).toEqual(numbers(200).filter((body) => body !== '77'))
      await eventually(() => bob.bounces).toHaveLength(1)
      for (const part of ['id="m77"', 'a dummy', 'service-unavailable']) expect(bob.bounces[0]).toContain(part)
      expect((await received()) - before).toBe(200)

      ada.bodies.length = 0
      eve.connection.socket.end(
        numbers(5)
          .map((body) => chat(body))
          .join(''),
      )
      await eventually(() => ada.bodies).toEqual(numbers(5))

      ada.bodies.length = 0
      const gateway = await server.gateway()
      gateway.write(['a dummy', 'from afar'].map((body) => chat(body, "from='x@gateway.test'")).join(''))
      await eventually(() => ada.bodies).toEqual(['from afar'])

      for (const [user, nick] of [
        [ada, 'a'],
        [bob, 'b'],
      ]) {
        await user.write(
          `<presence to='hall@rooms.chat.test/${nick}'><x xmlns='http://jabber.org/protocol/muc'/></presence>`,
        )
        await user.ping()
      }
      await eventually(() => bob.presences).toContain('hall@rooms.chat.test/b')
      const beforeRoom = await received()
      await bob.write(chat('to all', '', 'hall@rooms.chat.test', 'groupchat'))
      await eventually(() => [ada.bodies.at(-1), bob.bodies.at(-1)]).toEqual(['to all', 'to all'])
      expect((await received()) - beforeRoom).toBe(1)

      await bob.write("<presence to='ada@chat.test' type='subscribe'/>")
      await eventually(() => ada.presences).toContain('bob@chat.test')
      await ada.write("<presence to='bob@chat.test' type='subscribed'/>")
      await ada.ping()
      await bob.write(chat('a dummy among friends'))
      await eventually(() => ada.bodies.at(-1)).toBe('a dummy among friends')
    },
  )

  test.runIf(present)(
    'a spammer is closed and then disabled until it is unbanned, and chat outlasts the daemon',
    async () => {
      const options = { 'known-spammers': { sure_at: 0.4 } }
      const first = await daemonWith(options)
      const server = await start(first.ports[0])
      const [ada, bob, laptop] = [
        await server.logIn('ada'),
        await server.logIn('bob'),
        await server.logIn('eve', 'laptop'),
      ]
      const thrownOut = ['policy-violation', 'closed']
      for (const laptopEndings of [[], thrownOut]) {
        const eve = await server.logIn('eve')
        await eve.write(chat('a dummy'))
        await eventually(() => [eve.endings, laptop.endings]).toEqual([thrownOut, laptopEndings])
      }
      await first.shows('stderr', 'disabled the account eve@chat.test')
      await first.end('SIGKILL')

      await bob.write(chat('stopped'))
      await eventually(() => ada.bodies).toEqual(['stopped'])
      await eventually(server.log).toContain('stanzas pass unchecked')
      const daemon = await daemonWith(options, first.cwd, first.ports[0])
      await eventually(() => bob.ping().then(async () => (await daemon.pipeline()).received)).toBeGreaterThan(0)
      await expect(server.logIn('eve')).rejects.toThrow('disabled')
      expect(daemon.command('spammers').stdout).toMatch(/0\.40 +2 .* disabled +default +eve@chat.test \(local\)/)
      expect(daemon.command('unban', 'Eve@chat.test').status).toBe(0)
      await (await server.logIn('eve')).write(chat('sorry'))
      await eventually(() => ada.bodies).toEqual(['stopped', 'sorry'])

      const report =
        "<item jid='x@gateway.test'><report xmlns='urn:xmpp:reporting:1' reason='urn:xmpp:reporting:spam'/></item>"
      await ada.write(`<iq type='set' id='r'><block xmlns='urn:xmpp:blocking'>${report}</block></iq>`)
      await eventually(() => daemon.get('/v1/spammers')).toMatchObject({
        spammers: [{ source: 'x@gateway.test', reporters: 1 }],
      })

      daemon.child.kill('SIGSTOP')
      await bob.write(...numbers(3).map((body) => chat(body)))
      await eventually(() => ada.bodies.slice(2)).toEqual(numbers(3))
      await eventually(server.log).toContain('(timeout)')
    },
  )
})

async function askerOf(port) {
  const socket = await tcpSender(port)
  const lines = createInterface({ input: socket })[Symbol.asyncIterator]()
  const ask = async (request) => {
    socket.write(`${typeof request === 'string' ? request : JSON.stringify(request)}\n`)
    return JSON.parse((await lines.next()).value)
  }
  return { socket, ask }
}

test('refuses and counts what is no stanza, and goes on', async () => {
  const daemon = await daemonWith({})
  const { socket, ask } = await askerOf(daemon.ports[0])
  for (const [stanza, cause] of [
    ['<message><body>', 'not valid XML'],
    ['<!DOCTYPE m [<!ENTITY a "b">]><message>&a;</message>', 'no DTD'],
    [chat('x'.repeat(2 ** 20)), 'longer than 1048576'],
    [chat('x'.repeat(2 ** 22)), 'longer than 4 MiB'],
    [undefined, 'must have "sender" and "stanza"'],
  ])
    expect(await ask({ sender: 'a@b', stanza })).toEqual({ action: 'drop', error: expect.stringContaining(cause) })
  expect(await ask({ id: 7, sender: 'a@b', stanza: chat('привет') })).toEqual({ id: 7, action: 'pass' })
  const closed = closeOf(socket)
  await ask('POST / HTTP/1.1')
  await closed
  expect(await daemon.pipeline()).toMatchObject({ refused: 6, passed: 1 })
  expect(await daemon.get('/metrics')).toMatch(/xmpp_filter_stanzas_total\{.*filter="dummy-detector"\} 1\n/)
})

test('refuses a member that it would misread, and takes null for unset', async () => {
  const daemon = await daemonWith({ local_domains: ['chat.test'], 'known-spammers': { sure_at: 0.4 } })
  const { ask } = await askerOf(daemon.ports[0])
  const spam = { sender: 'eve@chat.test', stanza: chat('a dummy') }
  for (const [member, value] of Object.entries({ origin: 'c2s', contact: 'true', to_local: 1, ip: [127, 0, 0, 1] }))
    expect(await ask({ ...spam, [member]: value })).toEqual({
      action: 'drop',
      error: expect.stringContaining(`"${member}" must be`),
    })
  // Only a local user's stream is closed.
  expect(await ask({ ...spam, origin: null, contact: null, to_local: null, ip: null })).toMatchObject({
    action: 'close',
  })
})

test('an address that guesses ssh passwords is refused for mail, in the pipelines that share', async () => {
  const config = {
    pipelines: {
      ssh: { checks: [{ preset: 'sshd' }, { reputation: { shared: true, from: { sshd: 0.5 } } }] },
      mail: { checks: [{ reputation: { shared: true } }] },
      apart: { checks: [{ reputation: {} }] },
    },
  }
  const first = await serve(config)
  const guess = (port) => ({ source: 'host/sshd', data: `Failed password for root from 2001:db8::7 port ${port} ssh2` })
  await first.check([1, 2, 3, 4, 5].map(guess), 'ssh')
  await first.shows('stderr', 'for 15m (reputation, rule "sshd"')
  await first.end('SIGKILL')
  const daemon = await serve(config, { cwd: first.cwd })
  const mails = [
    { source: '2001:db8::8' },
    { source: 'user', meta: { ip: '2001:db8::7' } },
    { source: '2001:db8:1::7', data: prose(1) },
  ]
  const actions = async (pipeline) => (await daemon.check(mails, pipeline)).map(({ action }) => action)
  expect([await actions('mail'), await actions('apart')]).toEqual([
    ['drop', 'drop', 'pass'],
    ['pass', 'pass', 'pass'],
  ])
  expect(daemon.command('unban', '2001:db8::7').status).toBe(0)
  expect(await actions('mail')).toEqual(['pass', 'pass', 'pass'])
})
