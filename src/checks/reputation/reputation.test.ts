import { expect, test } from 'vitest'
import { antispam, createGuard, manualClock, reputation } from '../../index.js'

const rude = { name: 'rude', judge: ({ data }) => (data === 'rude' ? { reason: 'it is rude' } : undefined) }

test("bans for another check's drops, in every guard that has it", () => {
  const [clock, entry] = [manualClock(1000), reputation({ from: { rude: 0.5 }, ban_time: '1m' })]
  const [chat, mail] = [[entry, rude], [entry]].map((checks) => createGuard({ checks, clock }))
  expect(chat.check({ source: 'eve', data: 'rude' }).notices).toMatchObject([
    { type: 'banned', check: 'reputation', rule: 'rude', until: 1060 },
  ])
  expect([mail.check({ source: 'eve' }).reason, mail.check({ source: 'ada' }).action]).toEqual([
    'banned after rude: it is rude',
    'pass',
  ])
  clock.advance(60)
  expect(mail.check({ source: 'eve' }).action).toBe('pass')
})

test('takes a ban for one hit, however many events it drops', () => {
  const guard = createGuard({
    checks: [antispam({ threshold: 2 }), reputation({ from: { antispam: 0.3 } })],
    clock: manualClock(1000),
  })
  for (let count = 0; count < 100; count++) guard.check({ source: 'eve' })
  expect(guard.spammers()).toMatchObject([{ source: 'eve', count: 1, probability: 0.3 }])
})

test.each([
  ['a check that it does not name', {}, rude, 'eve'],
  ['a check in shadow', { rude: 1 }, { ...rude, shadow: true }, 'eve'],
  ['loopback', { rude: 1 }, rude, '127.0.0.1'],
])('holds nothing against anyone for %s', (_, from, check, source) => {
  const guard = createGuard({ checks: [reputation({ from }), check] })
  guard.check({ source, data: 'rude' })
  expect(guard.spammers()).toEqual([])
})

test('disables only accounts', () => {
  const clock = manualClock(1000)
  const guard = createGuard({ checks: [reputation({ from: { rude: 1 }, accounts: '*@example.org' }), rude], clock })
  for (const source of ['a@example.org', 'a@example.net']) guard.check({ source, data: 'rude' })
  clock.advance('1y')
  guard.tick()
  expect(guard.spammers()).toMatchObject([{ source: 'a@example.org', disabled: true }])
})

test('bans on the reports of enough different users, but never an allowed sender', () => {
  const entry = reputation({ reporters_to_ban: 2 })
  const guard = createGuard({ checks: [entry], allow: ['staff'] })
  for (const reporter of ['a', 'a', 'eve']) entry.report('eve', reporter)
  expect(guard.check({ source: 'eve' }).action).toBe('pass')
  for (const [source, reporter] of [
    ['eve', 'b'],
    ['staff', 'a'],
    ['staff', 'b'],
  ])
    entry.report(source, reporter)
  expect(guard.check({ source: 'eve' }).action).toBe('drop')
  expect(guard.bans()).toHaveLength(1)
})

test('forgets the least suspect to make room, and lifts no ban', () => {
  const entry = reputation({ from: { rude: 0.1 }, max_sources: 8 })
  const guard = createGuard({ checks: [entry, rude] })
  guard.check({ source: 'eve', data: 'rude' })
  for (let index = 0; index < 100; index++) entry.report(`u${index}`, 'ada')
  expect(guard.check({ source: 'eve' }).action).toBe('drop')
  expect(guard.spammers().length).toBeLessThanOrEqual(8)
})
