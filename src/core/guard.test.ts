import { expect, test } from 'vitest'
import { antispam, ConfigError, createGuard, manualClock, storm } from '../index.js'

const dropAll = (name) => ({ name, judge: () => ({ reason: `${name} says no` }) })

test('the first drop decides, and explains itself', () => {
  const guard = createGuard({ checks: [{ name: 'idle', judge: () => undefined }, dropAll('first'), dropAll('second')] })
  expect(guard.check({ source: 'a' })).toStrictEqual({
    action: 'drop',
    source: 'a',
    check: 'first',
    reason: 'first says no',
  })
  expect(guard.stats().checks.map(({ dropped }) => dropped)).toEqual([0, 1, 0])
})

test('an allowed sender meets no check', () => {
  const guard = createGuard({ allow: ['192.0.2.0/28', 'billing'], checks: [dropAll('no')] })
  const actions = ['192.0.2.15', '::ffff:192.0.2.1', 'billing', '192.0.2.16'].map(
    (source) => guard.check({ source }).action,
  )
  expect(actions).toEqual(['pass', 'pass', 'pass', 'drop'])
  expect(guard.stats()).toMatchObject({ events: 4, passed: 3, dropped: 1, allowed: 3 })
})

test('two spellings of an address are one source', () => {
  const guard = createGuard({ checks: [antispam({ threshold: 2 })], clock: manualClock() })
  guard.check({ source: '192.0.2.7' })
  expect(guard.check({ source: '::ffff:192.0.2.7' })).toMatchObject({ action: 'drop', source: '192.0.2.7' })
})

test('time comes as seconds, ISO 8601, a Date or from the clock, and never runs backwards', () => {
  const seen = []
  const guard = createGuard({
    checks: [{ name: 'spy', judge: (_, { now }) => void seen.push(now) }],
    clock: manualClock(40),
  })
  for (const time of [10.5, '1970-01-01T01:00:20+01:00', new Date(30_000), undefined, 5])
    guard.check({ source: 'a', time })
  expect(seen).toEqual([10.5, 20, 30, 40, 40])
})

test.each([
  [{ source: 5 }, 'source must be text'],
  [{ source: 'a', data: {} }, 'data must be text or bytes'],
  [{ source: 'a', time: 1767225600000 }, 'is it in milliseconds?'],
  [{ source: 'a', time: 'yesterday' }, 'Unix seconds or ISO 8601'],
  [{ source: 'a', time: Number.NaN }, 'Unix seconds or ISO 8601'],
])('%j is refused and leaves no trace', (event, message) => {
  const guard = createGuard({ checks: [] })
  expect(() => guard.check(event)).toThrow(message)
  expect(guard.stats().events).toBe(0)
})

test('a clock in milliseconds is noticed', () => {
  expect(() => createGuard({ checks: [], clock: Date }).check({ source: 'a' })).toThrow('is it in milliseconds?')
})

test('data may be bytes', () => {
  const guard = createGuard({ checks: [{ name: 'echo', judge: ({ data }) => ({ reason: data }) }] })
  expect(guard.check({ source: 'a', data: Buffer.from('café', 'latin1') }).reason).toBe('café')
})

test('notices ride on the next verdict of any source, in order of time, once', () => {
  const guard = createGuard({ allow: ['vip'], checks: [antispam({ threshold: 1 })] })
  for (const source of ['long', 'long', 'long', 'short']) guard.check({ source, time: 1 })
  expect(guard.check({ source: 'vip', time: 100 }).notices).toMatchObject([
    { type: 'unbanned', source: 'short', time: 5, check: 'antispam', since: 1, dropped: 1 },
    { type: 'unbanned', source: 'long', time: 15, dropped: 3 },
  ])
  expect(guard.check({ source: 'vip', time: 101 })).toStrictEqual({ action: 'pass', source: 'vip' })
})

test('time moves on for a check that no event reaches', () => {
  const clock = manualClock()
  const guard = createGuard({ clock, checks: [storm({ storm_policy: 'A', storm_threshold: 0, react: 'immediate' })] })
  guard.check({ source: 'a' })
  expect(guard.bans()).toMatchObject([{ source: 'a', check: 'storm', since: 0, dropped: 1 }])
  clock.advance('2m')
  expect(guard.tick().map(({ type }) => type)).toEqual(['unbanned', 'alarm-closed'])
  expect(guard.bans()).toEqual([])
})

test("a user's check is ticked when it asks to be, and can give notices", () => {
  const tick = ({ now, notify }) => {
    notify({ type: 'woke', source: 'nobody', mood: 'fine' })
    return now + 10
  }
  const guard = createGuard({ checks: [{ name: 'own', judge: () => undefined, tick }] })
  const notices = [0, 5, 10, 11].flatMap((time) => guard.tick(time))
  expect(notices).toEqual([0, 10].map((time) => ({ type: 'woke', source: 'nobody', time, check: 'own', mood: 'fine' })))
})

test.each([
  [() => JSON.parse('{'), 'JSON'],
  [() => true, 'must return { reason }'],
  [() => Promise.reject(new Error('late')), 'cannot be async'],
])('a broken check drops nothing, and says so once a minute', (judge, reason) => {
  const guard = createGuard({ checks: [{ name: 'broken', judge }] })
  const verdicts = [0, 59, 60].map((time) => guard.check({ source: 'a', time }))
  expect(verdicts.map(({ action, notices }) => [action, notices?.length])).toEqual([
    ['pass', 1],
    ['pass', undefined],
    ['pass', 1],
  ])
  expect(verdicts[0].notices[0]).toMatchObject({
    type: 'check-failed',
    check: 'broken',
    reason: expect.stringContaining(reason),
  })
  expect(guard.stats().checks[0].failed).toBe(3)
})

test('a check may be an instance with cyclic state', () => {
  class Own {
    name = 'own'
    self = this
    #reason = 'private'
    judge() {
      return { reason: this.#reason }
    }
  }
  expect(createGuard({ checks: [new Own()] }).check({ source: 'a' }).reason).toBe('private')
})

test('wrong options fail at once, by name', () => {
  expect(() => createGuard({ checks: [antispam] })).toThrow('checks[0]: must be a check')
  expect(() => createGuard({ checks: [], alow: [] })).toThrow('did you mean "allow"?')
  expect(() => antispam({ treshold: 5 })).toThrow(
    new ConfigError('antispam.treshold: unknown key; did you mean "threshold"?', expect.any(Array)),
  )
})

test('a check in shadow hands the event on, and a guard in shadow stops where it would have dropped', () => {
  const shadowed = { ...dropAll('first'), shadow: true }
  const shadow = { check: 'first', reason: 'first says no' }
  expect(createGuard({ checks: [shadowed] }).check({ source: 'a' })).toStrictEqual({
    action: 'pass',
    source: 'a',
    shadow,
  })
  expect(createGuard({ checks: [shadowed, dropAll('second')] }).check({ source: 'a' }).check).toBe('second')

  const guard = createGuard({ checks: [dropAll('first'), dropAll('second')], shadow: true })
  expect(guard.check({ source: 'a' })).toStrictEqual({ action: 'pass', source: 'a', shadow })
  expect(guard.stats()).toMatchObject({ passed: 1, dropped: 0, checks: [{ shadowed: 1 }, { shadowed: 0 }] })
})

test.each([
  ['antispam', () => antispam({ threshold: 2 })],
  ['storm', () => storm({ storm_policy: 'B', storm_threshold: 1, react: 'immediate' })],
])('%s counts no backlog, drops one during a ban, and forgets a source that is unbanned', (_, check) => {
  const guard = createGuard({ checks: [check()], clock: manualClock() })
  const actions = (...backlogs) => backlogs.map((backlog) => guard.check({ source: 'a', backlog }).action[0]).join('')
  expect(actions(true, true, true, false, false, true)).toBe('ppppdd')
  expect([guard.unban('a'), guard.unban('a'), actions(false, false)]).toEqual([true, false, 'pd'])
})
