import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { antispam, createGuard } from '../../index.js'

function guarded(options, allow) {
  const check = antispam(options)
  const guard = createGuard({ checks: [check], allow })
  const passed = (count, event) =>
    Array.from({ length: count }, () => guard.check({ time: 1, source: 'a', ...event })).filter(
      ({ action }) => action === 'pass',
    ).length
  return { check, guard, passed }
}

const startsWith = (value) => ({ op: 'prefix', data: 'event', values: [value] })

test('a loud source leaves a quiet one alone, with one notice at each end of its ban', () => {
  const { guard, passed } = guarded({ threshold: 100, unban_iterations: 4 })
  expect(passed(99)).toBe(99)
  const reason = 'reached the threshold of 100 events per 5s'
  expect(guard.check({ source: 'a', time: 1 }).notices).toEqual([
    { type: 'banned', source: 'a', time: 1, check: 'antispam', reason },
  ])
  expect(passed(9900)).toBe(0)
  expect(passed(3, { source: 'b' })).toBe(3)
  expect(guard.tick(1000)).toEqual([
    { type: 'unbanned', source: 'a', time: 25, check: 'antispam', reason, since: 1, dropped: 9901 },
  ])
})

test('a byte limit catches few but large events', () => {
  const { guard, passed } = guarded({ threshold: 100, threshold_bytes: '3MB' })
  expect(passed(10, { data: 'x'.repeat(1e6) })).toBe(2)
  expect(guard.check({ source: 'a', time: 1 }).reason).toBe('reached the threshold of 3,000,000 bytes per 5s')
  expect(guard.tick(100)).toMatchObject([{ type: 'unbanned', time: 15 }])
})

test('bytes are those of UTF-8, without the line end', () => {
  const { check, passed } = guarded({ threshold_bytes: 100 })
  passed(1, { data: 'é\r\n' })
  expect([...check.counters()]).toEqual([{ source: 'a', events: 0, bytes: 2, banned: false }])
})

test('a rule keeps the common byte limit, unless it has its own or exempts', () => {
  const rules = [
    { if: startsWith('more'), threshold: 50 },
    { if: startsWith('free'), threshold: -1 },
    { if: startsWith('size'), threshold_bytes: 40 },
  ]
  const { passed } = guarded({ threshold: 2, threshold_bytes: 20, rules })
  expect(['more', 'free', 'size'].map((data) => passed(20, { data }))).toEqual([4, 20, 9])
})

test('a verdict names the rule, by its place if it has no name', () => {
  const { guard } = guarded({
    rules: [
      { name: 'mute', if: startsWith('a'), threshold: 0 },
      { if: startsWith('b'), threshold: 1 },
    ],
  })
  expect(['a', 'b', 'c'].map((data) => guard.check({ source: 's', data }).rule)).toEqual(['mute', 'rule 2', undefined])
})

test('lines written an interval apart are not counted, however fast they are read', () => {
  const { passed } = guarded({ threshold: 3, maintenance_interval: '100ms' })
  const written = (source, step) =>
    [0, 1, 2, 3, 4].map((index) => passed(1, { source, logged_at: 1767225600 + index * step }))
  expect(written('slow', 0.1)).toEqual([1, 1, 1, 1, 1])
  expect(written('fast', 0.099)).toEqual([1, 1, 0, 0, 0])
  expect(written('backwards', -10)).toEqual([1, 1, 0, 0, 0])
})

test('the allow list covers the name from source_name_meta_field', () => {
  const { passed } = guarded({ threshold: 1, source_name_meta_field: 'pod' }, ['dns'])
  expect([passed(5, { meta: { pod: 'dns' } }), passed(5, { meta: { pod: 'web' } })]).toEqual([5, 0])
})

test('empty and oversized events are dropped uncounted, when asked', () => {
  const { passed } = guarded({ threshold: 2, drop_empty: true, max_event_size: 3 })
  expect(['', '\n', 'four', 'one'].map((data) => passed(1, { data }))).toEqual([0, 0, 0, 1])
})

test('endless new sources lift no ban and hide no flood', () => {
  const { check, passed } = guarded({ threshold: 50, max_sources: 100 })
  passed(50, { source: 'banned' })
  let fromFlood = 0
  for (let index = 0; index < 10_000; index++) {
    expect(passed(1, { source: `once${index}` })).toBe(1)
    if (index % 10 === 0) fromFlood += passed(1, { source: 'flood' })
  }
  expect([passed(1, { source: 'banned' }), fromFlood]).toEqual([0, 49])
  const { sources, evicted } = check.stats()
  expect(sources).toBeLessThanOrEqual(100)
  expect(sources + evicted).toBe(10_002)
})

test('with the table full of bans, a new source passes and is counted as untracked', () => {
  const { check, passed } = guarded({ threshold: 1, max_sources: 2 })
  expect(['a', 'b', 'c', 'a'].map((source) => passed(1, { source }))).toEqual([0, 0, 1, 0])
  expect(check.stats()).toMatchObject({ untracked: 1, evicted: 0 })
})

test('the library warns of a rule that drops all it matches by default', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementationOnce(() => undefined)
  expect(guarded({ rules: [{ if: startsWith('') }] }).passed(1)).toBe(0)
  expect(warn.mock.calls[0][0]).toContain('antispam.rules[0]: has no threshold')
})

/** A literal model of the spec: each interval is drained separately, and a counter at its threshold is banned. */
function model({ limits, iterations, interval }, events) {
  const counters = new Map()
  const notices = []
  const pairs = (counter) => [0, 1].filter((unit) => counter.limit[unit] > 0).map((unit) => [unit, counter.limit[unit]])
  const banned = (counter) => pairs(counter).some(([unit, limit]) => counter.levels[unit] >= limit)
  function change(counter, time, apply) {
    const before = banned(counter)
    for (const [unit, limit] of pairs(counter)) counter.levels[unit] = apply(counter.levels[unit], limit, unit)
    if (banned(counter) !== before)
      notices.push(`${time} ${before ? `unbanned ${counter.dropped}` : 'banned'} ${counter.source}`)
    if (!banned(counter)) counter.dropped = 0
  }
  let now = events[0].time
  const actions = events.map(({ source, data, time, new_source }) => {
    for (let end = (Math.floor(now / interval) + 1) * interval; end <= time; end += interval) {
      for (const counter of counters.values()) {
        change(counter, end, (level, limit) => Math.min(Math.max(level - limit, 0), (iterations ?? 1e9) * limit))
      }
    }
    now = Math.max(now, time)
    const limit = limits[data[0]]
    if (limit.includes(0)) return 'drop'
    if (limit.every((threshold) => threshold < 0)) return 'pass'
    const key = source + data[0]
    if (!counters.has(key)) counters.set(key, { source, limit, levels: [0, 0], dropped: 0 })
    if (new_source) {
      for (const counter of counters.values()) if (counter.source === source) change(counter, now, () => 0)
      return 'pass'
    }
    const counter = counters.get(key)
    change(counter, now, (level, threshold, unit) => {
      const sum = level + [1, data.length][unit]
      return iterations && level < threshold && sum >= threshold ? Math.max(sum, iterations * threshold) : sum
    })
    if (banned(counter)) counter.dropped++
    return banned(counter) ? 'drop' : 'pass'
  })
  return { actions, notices: notices.sort() }
}

test('it agrees with a naive model', () => {
  const limit = fc.tuple(fc.integer({ min: -1, max: 6 }), fc.constantFrom(-1, -1, 0, 7, 20))
  const settings = fc.record({
    limits: fc.record({ r: limit, c: limit }),
    iterations: fc.constantFrom(undefined, 1, 2, 4),
    interval: fc.constantFrom(1, 2, 5),
  })
  const step = fc.record({
    wait: fc.constantFrom(0, 0, 0, 0, 0, 0, 0.25, 1, 5, 23, -3),
    source: fc.constantFrom('a', 'a', 'b'),
    data: fc.constantFrom('r', 'rule', 'c', 'common event'),
    new_source: fc.nat(40).map((draw) => draw === 7),
  })
  fc.assert(
    fc.property(settings, fc.array(step, { minLength: 1, maxLength: 150, size: 'max' }), (given, steps) => {
      let time = 1000
      const events = steps.map(({ wait, ...event }) => {
        time += wait
        return { ...event, time }
      })
      const thresholds = ([threshold, threshold_bytes]) => ({ threshold, threshold_bytes })
      const { guard } = guarded({
        ...thresholds(given.limits.c),
        rules: [{ if: startsWith('r'), ...thresholds(given.limits.r) }],
        unban_iterations: given.iterations,
        maintenance_interval: given.interval,
      })
      const verdicts = events.map((event) => guard.check(event))
      const notices = verdicts
        .flatMap((verdict) => verdict.notices ?? [])
        .map(
          ({ time, type, dropped, source }) => `${time} ${type === 'banned' ? type : `${type} ${dropped}`} ${source}`,
        )
      expect({ actions: verdicts.map(({ action }) => action), notices: notices.sort() }).toEqual(model(given, events))
    }),
  )
})
