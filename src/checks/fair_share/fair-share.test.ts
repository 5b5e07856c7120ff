import fc from 'fast-check'
import { expect, test } from 'vitest'
import { times } from '../../../test/support/logs.js'
import { NoticeCatalog } from '../../explain/notices.js'
import { createGuard, fair_share, fairShare, manualClock } from '../../index.js'
import { restore, saveAll } from '../../state/guard-state.js'

const START = 1_800_000_000
const REASON = 'over its fair share of the budget of 10 events per 1s'

function setUp(options = { limit: 10 }, clock = manualClock(START)) {
  const check = fairShare(options)
  const guard = createGuard({ checks: [check], clock, allow: ['trusted'] })
  const notices = []
  /** Returns how many of the events pass. */
  function send(source, count, more) {
    const verdicts = times(count, (index) => guard.check({ source, data: `line ${index}`, ...more }))
    notices.push(...verdicts.flatMap((verdict) => verdict.notices ?? []))
    return verdicts.filter(({ action }) => action === 'pass').length
  }
  function wait(duration) {
    clock.advance(duration)
    notices.push(...guard.tick())
  }
  function reloaded(next = options) {
    const node = setUp(next, clock)
    restore(node.guard, JSON.parse(JSON.stringify(saveAll(guard))), clock.now(), clock.now())
    return node
  }
  return { check, guard, notices, send, wait, reloaded }
}

test.each([
  [{}, 'fair_share.limit: is missing; set limit, limit_bytes or both'],
  [{ limit: 0 }, 'fair_share.limit: must be at least 1, not 0'],
  [{ limit_bytes: '0kB' }, 'fair_share.limit_bytes: must be at least 1 byte'],
  [{ limit: 5, per: 0 }, 'fair_share.per: must be at least 1ms'],
])('%j is refused', (options, message) => {
  expect(() => fair_share(options)).toThrow(message)
})

test('windows start at whole multiples of their length, also after a long silence', () => {
  const { send, wait } = setUp({ limit: 10, per: '1m' }, manualClock(START + 59))
  const passed = ['999ms', '1ms', '10y', 0].map((pause) => [send('a', 8), wait(pause)][0])
  expect(passed).toEqual([8, 2, 8, 8])
})

test('a backlog and an allowed sender are neither trimmed nor counted', () => {
  const { send } = setUp()
  expect([send('a', 50, { backlog: true }), send('trusted', 50), send('a', 50)]).toEqual([50, 50, 10])
  expect(send('a', 50, { backlog: true })).toBe(50)
})

test('bytes are counted as UTF-8, and an event that is larger than the whole budget uses none of it', () => {
  const { guard, send } = setUp({ limit_bytes: 100 })
  expect(guard.check({ source: 'a', data: 'x'.repeat(101) }).reason).toBe(
    'an event is larger than the budget of 100 bytes per 1s',
  )
  expect([send('a', 20, { data: 'ééééé\n' }), send('a', 3, { data: '' })]).toEqual([10, 3])
})

test('a flood with short pauses gives one notice at its start and one at its end, and is no ban', () => {
  const { guard, notices, send, wait } = setUp()
  for (const pause of [1, 1, 9, 1, 0]) {
    send('loud', 15)
    wait(pause)
  }
  const common = { source: 'loud', check: 'fair_share', reason: REASON }
  expect([guard.bans(), guard.alarms()]).toEqual([
    [],
    [{ type: 'trimming-started', ...common, since: START, dropped: 25 }],
  ])
  wait('1h')
  const samples = ['line 10', 'line 11', 'line 12']
  expect(notices).toEqual([
    { type: 'trimming-started', ...common, time: START },
    { type: 'trimming-ended', ...common, time: START + 22, since: START, dropped: 25, samples },
  ])
  expect(notices.map((notice) => new NoticeCatalog().describe(notice))).toEqual([
    `trimming loud (fair_share: ${REASON})`,
    'stopped trimming loud after 22s: dropped 25 events',
  ])
  expect(guard.alarms()).toEqual([])
})

test('thousands of changing sources give few notices, which account for every drop and still name a flood', () => {
  const { guard, notices, send, wait } = setUp()
  for (let second = 0; second < 60; second++) {
    for (let index = 0; index < 200; index++) send(`host${second}-${index}`, 1)
    if (second > 30) send('flood', 20)
    wait(1)
  }
  wait('1m')
  const ended = notices.filter(({ type }) => type === 'trimming-ended')
  expect([notices.length, ...ended.slice(-2).map(({ source }) => source)]).toEqual([44, '(others)', 'flood'])
  expect(ended.reduce((sum, { dropped }) => sum + dropped, 0)).toBe(guard.stats().dropped)
})

test('the loads and the statistics show the share, and a window that has just begun does not hide a flood', () => {
  const { check, send, wait } = setUp()
  const load = (source, count, limit) => ({ source, count, limit, unit: 'events', per: 1, budget: 10 })
  send('quiet', 3)
  expect([...check.loads()]).toEqual([load('quiet', 3, 10)])
  send('loud', 40)
  wait(1)
  send('loud', 1)
  expect([...check.loads()]).toEqual([load('quiet', 3, 7), load('loud', 40, 7)])
  expect(check.stats()).toEqual({
    sources: 2,
    evicted: 0,
    trimmed: 1,
    budgets: { events: { limit: 10, offered: 43, share: 7 } },
  })
  wait(2)
  expect([[...check.loads()], check.stats().trimmed]).toEqual([[], 0])
})

test('a silent source is forgotten', () => {
  const { check, send, wait } = setUp()
  send('once', 1)
  expect(['9m', '2m'].map((pause) => [wait(pause), check.stats().sources][1])).toEqual([1, 0])
})

test('a reload at any moment changes no verdict and no notice', () => {
  const steps = fc.array(fc.tuple(fc.nat(14), fc.integer({ min: 1, max: 15 }), fc.constantFrom(0, 0, 0, 0.25, 1, 11)), {
    size: 'medium',
  })
  fc.assert(
    fc.property(steps, steps, (before, after) => {
      function play(node, part) {
        node.notices.length = 0
        return [part.map(([source, count, pause]) => [node.wait(pause), node.send(`s${source}`, count)]), node.notices]
      }
      const options = { limit: 10, limit_bytes: 50 }
      const [steady, old] = [setUp(options), setUp(options)]
      for (const node of [steady, old]) play(node, before)
      expect(play(old.reloaded(), after)).toEqual(play(steady, after))
    }),
  )
})

test.each([
  [{ limit: 100 }, 90],
  [{ limit: 5 }, 0],
  [{ limit: 10, per: '1h' }, 10],
  [{ limit_bytes: '1MB' }, 200],
])('a reload to %j applies at once, and the trimming still gets its closing notice', (options, passed) => {
  const old = setUp()
  old.send('loud', 50)
  old.wait(1)
  old.send('loud', 10)
  const { notices, send, wait } = old.reloaded(options)
  expect(send('loud', 200)).toBe(passed)
  wait('1d')
  expect(notices).toMatchObject([{ type: 'trimming-ended', since: START, dropped: 240 - passed }])
})
