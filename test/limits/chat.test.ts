import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { expect } from 'vitest'
import { ReputationStore } from '../../src/checks/reputation/store.js'
import { createGuard, duplicates, manualClock, reputation, xmpp } from '../../src/index.js'
import { jsonLines } from '../support/command.js'
import { serve } from '../support/daemon.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'
import { prose } from '../support/mails.js'

const guardOf = (check) => createGuard({ checks: [check], clock: manualClock() })
const message = (body) => `<message><body>${body}</body></message>`

pastLimit('A stanza', async (length, depth, lineBytes) => {
  const { ports, pipeline } = await serve({ inputs: [{ xmpp: { listen: '127.0.0.1:0' } }], xmpp: {} })
  const line = (stanza) => JSON.stringify({ sender: 'a@example.net', stanza })
  const shapes = [
    (more) => line('<presence/>'.padEnd(length + more)),
    (more) => line(`<iq>${'<a>'.repeat(depth - 1 + more)}${'</a>'.repeat(depth - 1 + more)}</iq>`),
    (more) => line('<presence/>').padEnd(lineBytes + more),
  ]
  const answers = await text(
    connect(ports[0], '127.0.0.1').end(shapes.map((shape) => `${shape(0)}\n${shape(1)}\n`).join('')),
  )
  expect(jsonLines(answers).map(({ action }) => action)).toEqual(shapes.flatMap(() => ['pass', 'drop']))
  expect(await pipeline()).toMatchObject({ passed: 3, refused: 3 })
})

pastLimit('Bodies that `message-same-long-body` counts', (bodies) => {
  const guard = guardOf(xmpp())
  for (let number = 0; number <= bodies; number++)
    guard.check({ source: 'a@example.net', data: message(String(number).padEnd(101)) })
  expect(guard.stats().checks[0].filter_details['message-same-long-body'].cache_size).toBe(0.75 * bodies + 1)
})

pastLimit('Known spammers in a list', (spammers) => {
  const store = new ReputationStore()
  const hit = (source, banTime) =>
    store.hit(
      { source, local: false, cause: { reason: 'r' }, probability: 0.1 },
      { banTime, cacheTime: 60, sureAt: 1 },
      { now: 0, notify() {} },
    )
  hit('banned', 60)
  for (let number = 0; number < spammers; number++) hit(String(number), 0)
  expect([store.stats().evicted, store.isBanned('banned')]).toEqual([spammers / 4, true])
})

pastLimit('Reporters of one sender; JIDs reported in one request', (count) => {
  const guard = guardOf(xmpp({ local_domains: 'example.org' }))
  const item = (number) => `<item jid='s${number}@example.net'><report xmlns='urn:xmpp:reporting:1'/></item>`
  const data = `<iq type='set'><block xmlns='urn:xmpp:blocking'>${times(count + 1, item).join('')}</block></iq>`
  for (let number = 0; number <= count; number++) guard.check({ source: `u${number}@example.org`, data })
  expect(guard.spammers().map(({ reporters }) => reporters)).toEqual(Array(count).fill(count))
})

pastLimit('Reports that wait for a tick, in a program', (reports) => {
  const check = reputation()
  for (let count = 0; count < reports; count++) check.report('a', 'b')
  expect(() => check.report('a', 'b')).toThrow('guard.tick()')
})

pastLimit('Texts that `duplicates` remembers', (usual, most) => {
  const guard = guardOf(duplicates({ format: 'text' }))
  const figures = () => guard.stats().checks[0]
  let seed = 0
  while (figures().texts < usual && seed < 2 * usual) guard.check({ source: 'a', data: prose(++seed, 12) })
  expect(figures()).toMatchObject({ texts: usual, evicted: 0 })
  guard.check({ source: 'a', data: prose(-1, 12) })
  expect(figures()).toMatchObject({ evicted: usual / 4 })
  expect(() => duplicates({ max_texts: most + 1 })).toThrow(`at most ${most}`)
})

pastLimit('A text for `duplicates`', (length) => {
  const secondCopy = (end) => {
    const guard = guardOf(duplicates({ limit: 1, min_length: 3 }))
    return times(2, () => guard.check({ source: 'a', data: 'a b c'.padStart(end) }).action)[1]
  }
  expect([secondCopy(length), secondCopy(length + 1)]).toEqual(['drop', 'pass'])
})
