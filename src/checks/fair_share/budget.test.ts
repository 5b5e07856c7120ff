import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { seededRandom } from '../../../scripts/random.js'
import { times } from '../../../test/support/logs.js'
import { maxMinShare } from '../../../test/support/max-min.js'
import { createGuard, fairShare } from '../../index.js'

const START = 1_800_000_000
const sum = (numbers) => [...numbers].reduce((a, b) => a + b, 0)

/** Each way to spread a source's events over a window gives the phase of its nth event. */
const TIMINGS = {
  even: (count) => (nth) => (nth + 0.5) / count,
  random: (_, random) => () => random() * 0.999,
  start: () => () => 0,
  end: () => () => 0.99,
  burst(_, random) {
    const phase = random() * 0.99
    return () => phase
  },
}

const from = (source, count, timing = 'random', size = 1) => ({ source, count, timing, size })
const group = (name, sources, ...rest) => times(sources, (index) => from(`${name}${index}`, ...rest))

/** Plays windows of one second. Each result counts in bytes if there is only a limit on bytes. */
function play(options, windows, seed = 1) {
  const random = seededRandom(seed)
  const guard = createGuard({ checks: [fairShare(options)] })
  const limit = options.limit ?? options.limit_bytes
  const results = windows.map((senders, window) => {
    const events = senders.flatMap(({ source, count, timing, size }) => {
      const [phaseOf, data] = [TIMINGS[timing](count, random), 'x'.repeat(size)]
      return times(count, (nth) => ({ source, data, time: START + window + phaseOf(nth) }))
    })
    const sources = new Map(senders.map(({ source }) => [source, { source, sent: 0, passed: 0 }]))
    let bytes = 0
    for (const event of events.sort((a, b) => a.time - b.time)) {
      const [counts, amount] = [sources.get(event.source), options.limit ? 1 : event.data.length]
      counts.sent += amount
      if (guard.check(event).action === 'drop') continue
      counts.passed += amount
      bytes += event.data.length
    }
    const all = [...sources.values()]
    const share = maxMinShare(
      all.map(({ sent }) => sent),
      limit,
    )
    const lostBy = (name) => sum(all.map(({ source, sent, passed }) => (source.startsWith(name) ? sent - passed : 0)))
    return { all, share, bytes, passed: sum(all.map(({ passed }) => passed)), lostBy }
  })
  expect(guard.stats().checks[0].failed).toBe(0)
  return results
}

const passedIn = (results) => results.map(({ passed }) => passed)
const lostIn = (results, name = '') => results.map(({ lostBy }) => lostBy(name))
const losersUpTo = (part, { all, share }) => all.filter(({ sent, passed }) => sent <= part * share && passed < sent)
const totalsOf = (results) => results[0].all.map((_, index) => sum(results.map(({ all }) => all[index].passed)))

describe('against the naive max-min model', () => {
  const timings = fc.constantFrom(...Object.keys(TIMINGS))
  const seeds = fc.integer({ min: 1, max: 2 ** 30 })
  const limits = fc.integer({ min: 10, max: 200 })
  /** Each source sends between a hundredth and three times the budget. */
  const rates = fc.array(fc.tuple(fc.integer({ min: -20, max: 5 }), timings), { minLength: 1, maxLength: 12 })
  const sendersOf = (list, limit) =>
    list.map(([rate, timing], index) => from(`s${index}`, Math.ceil(limit * 10 ** (rate / 10)), timing))

  test('steady overload passes the budget within 10%, in equal shares, and a source within its share loses nothing', () => {
    fc.assert(
      fc.property(limits, rates, seeds, (limit, list, seed) => {
        const senders = [...sendersOf(list, limit), from('flood', 3 * limit, list[0][1])]
        const results = play({ limit }, Array(6).fill(senders), seed)
        for (const result of results) expect(losersUpTo(1, result)).toEqual([])
        for (const { all, share, passed } of results.slice(2)) {
          expect(passed).toBeGreaterThanOrEqual(0.9 * limit)
          expect(all.filter((each) => each.passed < Math.min(each.sent, Math.floor(share)))).toEqual([])
          expect(passed).toBeLessThanOrEqual(1.1 * limit)
        }
      }),
    )
  })

  test('with rates that vary by a fifth, it passes within 10% on average, and a source at half its share loses nothing', () => {
    fc.assert(
      fc.property(rates, seeds, fc.boolean(), (list, seed, inBytes) => {
        const random = seededRandom(seed)
        const senders = [...sendersOf(list, 200), from('flood', 600)].map((sender) => ({
          ...sender,
          size: Math.ceil(30 + 140 * random()),
        }))
        const vary = (sender) => ({ ...sender, count: Math.round(sender.count * (0.8 + 0.4 * random())) })
        const [options, budget] = inBytes ? [{ limit_bytes: 15_000 }, 15_000] : [{ limit: 200 }, 200]
        const results = play(
          options,
          times(9, () => senders.map(vary)),
          seed,
        )
        for (const result of results) expect(losersUpTo(0.5, result)).toEqual([])
        expect(Math.abs(sum(passedIn(results.slice(1))) / 8 / budget - 1)).toBeLessThan(0.1)
      }),
    )
  })

  test('any traffic passes whole within the budget, and its first overloaded window stays within the stated bound', () => {
    fc.assert(
      fc.property(fc.integer({ min: 12, max: 200 }), fc.array(rates, { maxLength: 6 }), seeds, (limit, lists, seed) => {
        const results = play(
          { limit },
          lists.map((list) => sendersOf(list, limit)),
          seed,
        )
        for (const [window, result] of results.entries()) {
          const { all, passed } = result
          expect(passed).toBeLessThanOrEqual(limit * (1 + Math.log(all.length)))
          if (Number.isFinite(results[window - 1]?.share)) continue
          expect(losersUpTo(1, result)).toEqual([])
        }
      }),
    )
  })
})

const BUDGET = { limit: 1000 }
const quiet = (timing = 'random') => group('quiet', 20, 25, timing)
const repeat = (count, senders) => Array(count).fill(senders)

describe('floods', () => {
  test.each([
    ['even', 'even'],
    ['start', 'end'],
    ['end', 'start'],
    ['start', 'start'],
    ['burst', 'burst'],
  ])('loud sources (%s) get equal shares of what quiet ones (%s) leave, from the second window', (loud, calm) => {
    const senders = [from('a', 9000, loud), from('b', 2000, loud), from('c', 300, loud), from('d', 200, loud)]
    const results = play(BUDGET, repeat(4, [...senders, ...quiet(calm)]))
    expect(lostIn(results, 'quiet')).toEqual([0, 0, 0, 0])
    expect(totalsOf(results.slice(1)).slice(0, 4)).toEqual([375, 375, 375, 375])
  })

  test('one source may use the whole budget in one burst, and not an event more', () => {
    const windows = [[from('a', 20_000, 'end')], [from('b', 20_000, 'start')], [from('a', 30_000, 'start')]]
    expect(passedIn(play({ limit: 20_000 }, windows))).toEqual([20_000, 20_000, 20_000])
  })

  test('the first window of a flood passes at most the budget and what the quiet sources send', () => {
    expect(passedIn(play(BUDGET, repeat(2, [from('flood', 9000, 'start'), ...quiet('end')])))).toEqual([1500, 1000])
  })

  test.each([1, 3])('after a flood of %i windows, a source that had to share loses nothing more', (length) => {
    const busy = from('busy', 800)
    const results = play(BUDGET, [[busy], ...repeat(length, [busy, from('flood', 5000)]), [busy], [busy]])
    expect(lostIn(results, 'busy')).toEqual([0, ...Array(length).fill(300), 0, 0])
  })

  test('after a flood in bursts, only its loud sources lose anything, and only for one window', () => {
    const after = [from('loud0', 300, 'start'), from('quiet0', 400, 'start'), from('new', 300, 'start')]
    const results = play(BUDGET, [...repeat(3, [...group('loud', 5, 900, 'start'), ...quiet()]), after, after])
    expect([lostIn(results.slice(3), 'loud'), lostIn(results.slice(3))]).toEqual([
      [200, 0],
      [200, 0],
    ])
  })

  test('a window without events ends an overload', () => {
    const results = play(BUDGET, [group('loud', 10, 500, 'start'), [], [from('loud0', 1000, 'start')]])
    expect(results[2].passed).toBe(1000)
  })

  test('quiet sources that first appear late in an overloaded window lose nothing', () => {
    const windows = times(4, (window) => [from('flood', 5000), ...group(`new${window}-`, 10, 20, 'end')])
    const results = play(BUDGET, windows)
    expect([lostIn(results, 'new'), passedIn(results.slice(1))]).toEqual([Array(4).fill(0), Array(3).fill(1000)])
  })

  test('a flood that changes its name in each window is held from the third', () => {
    const results = play(
      BUDGET,
      times(5, (window) => [from(`flood${window}`, 5000), ...quiet()]),
    )
    expect([lostIn(results, 'quiet'), passedIn(results.slice(2))]).toEqual([Array(5).fill(0), Array(3).fill(1000)])
  })

  test('sources that seldom send lose nothing, though together they use most of the budget', () => {
    const results = play(
      BUDGET,
      times(6, (window) => [from('flood', 3000), ...group(`rare${window % 4}-`, 700, 1)]),
    )
    expect([lostIn(results, 'rare'), passedIn(results.slice(1))]).toEqual([Array(6).fill(0), Array(5).fill(1000)])
  })
})

describe('more sources than the budget has events', () => {
  test.each([
    [1, 3],
    [10, 3],
    [10, 25],
    [400, 2000],
  ])('a budget of %i goes to each of %i sources in turn, though they always send in one order', (limit, count) => {
    const results = play({ limit }, repeat(32, group('s', count, 5, 'start'))).slice(2)
    expect(passedIn(results)).toEqual(Array(30).fill(limit))
    for (const total of totalsOf(results)) expect(Math.abs(total - (30 * limit) / count)).toBeLessThan(2.5)
  })

  test.each([
    ['random', 'random', 120_000],
    ['start', 'end', 120_000],
    ['end', 'random', 100],
  ])(
    'a new name for each event (%s) takes nothing from known sources (%s), with room for %i',
    (loud, calm, max_sources) => {
      const flooded = (window) => [...group(`name${window}-`, 5000, 1, loud), ...quiet(calm)]
      const results = play({ ...BUDGET, max_sources }, [...repeat(2, quiet(calm)), ...times(4, flooded), quiet(calm)])
      expect(lostIn(results, 'quiet')).toEqual(Array(7).fill(0))
      expect(results[2].passed).toBeLessThanOrEqual(1500)
      expect(passedIn(results.slice(3))).toEqual([1000, 1000, 1000, 500])
    },
  )

  test('a flood of names that begins just before the end of a window takes nothing from known sources', () => {
    const flooded = (window) => [...group(`name${window}-`, 9000, 1), ...quiet()]
    const results = play(BUDGET, [quiet(), [...group('first', 800, 1, 'end'), ...quiet()], ...times(2, flooded)])
    expect(lostIn(results, 'quiet')).toEqual([0, 0, 0, 0])
  })

  test('a quiet source that begins during a flood of names is known from its second window', () => {
    const windows = times(5, (window) => [...group(`name${window}-`, 5000, 1), ...(window > 1 ? quiet() : [])])
    expect(lostIn(play(BUDGET, windows).slice(3), 'quiet')).toEqual([0, 0])
  })

  test('the budget holds when the loud sources do not fit in the table', () => {
    const results = play({ ...BUDGET, max_sources: 100 }, repeat(6, group('loud', 500, 20)))
    for (const passed of passedIn(results.slice(2))) expect(Math.abs(passed - 1000)).toBeLessThan(100)
  })
})

describe('bytes', () => {
  const BYTES = { limit_bytes: 100_000 }
  const small = group('quiet', 10, 10, 'random', 200)

  test('sources get equal bytes, whatever the size of their events', () => {
    const results = play(BYTES, repeat(4, [from('a', 300, 'even', 1000), from('b', 5000, 'even', 20), ...small]))
    expect(lostIn(results, 'quiet')).toEqual([0, 0, 0, 0])
    for (const total of totalsOf(results.slice(1)).slice(0, 2)) expect(total / 120_000).toBeCloseTo(1, 2)
  })

  test('an event that is larger than a share passes often enough to give its source the share', () => {
    const senders = [from('large', 2, 'end', 50_000), ...group('loud', 3, 100, 'even', 1000), ...small]
    const results = play(BYTES, repeat(41, senders)).slice(1)
    expect(sum(lostIn(results, 'quiet'))).toBe(0)
    for (const total of totalsOf(results).slice(0, 4)) expect(total / 40 / 20_000).toBeCloseTo(1, 0.7)
  })

  test('a few huge events do not make a new, quiet source wait', () => {
    const windows = times(4, (window) => [
      ...group(`huge${window}-`, 9, 1, 'start', 40_000),
      from(`new${window}`, 5, 'end', 100),
    ])
    expect(lostIn(play(BYTES, windows), 'new')).toEqual([0, 0, 0, 0])
  })

  test('a new name for each event takes nothing from known sources', () => {
    const flooded = (window) => [...group(`name${window}-`, 5000, 1, 'random', 100), ...small]
    const results = play(BYTES, [small, ...times(3, flooded)])
    expect(lostIn(results, 'quiet')).toEqual([0, 0, 0, 0])
    for (const passed of passedIn(results.slice(2))) expect(passed / 100_000).toBeCloseTo(1, 2)
  })

  test.each([
    [10, 20, 'events'],
    [10, 1000, 'bytes'],
    [90, 130, 'bytes'],
  ])('with both limits and events of %i and %i bytes, both hold and the %s are used up', (a, b, unit) => {
    const senders = [from('a', 3000, 'even', a), from('b', 3000, 'even', b), ...small]
    const results = play({ ...BUDGET, ...BYTES }, repeat(4, senders))
    const used = { events: results[3].passed / 1000, bytes: results[3].bytes / 100_000 }
    expect(lostIn(results, 'quiet')).toEqual([0, 0, 0, 0])
    expect(Math.max(used.events, used.bytes)).toBeLessThan(1.01)
    expect(used[unit]).toBeGreaterThan(0.98)
  })
})
