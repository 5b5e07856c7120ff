import fc from 'fast-check'
import { expect, test } from 'vitest'
import { antispam, storm } from '../index.js'
import { Engine } from './guard.js'

const blocking = (more) =>
  storm({ storm_policy: 'A', storm_threshold: 5, storm_round_duration: 10, react: 'immediate', ...more })
const banning = (more) => antispam({ threshold: 8, unban_iterations: 2, ...more })
const event = (severity = 6) => ({ source: '192.0.2.1', data: '', meta: {}, severity })

test.each([
  ['storm', () => [blocking()]],
  ['antispam', () => [banning()]],
  ['an alarm, then antispam', () => [blocking({ storm_policy: 'R' }), banning()]],
  ['antispam in shadow, then storm', () => [banning({ shadow: true }), blocking()]],
  ['antispam, then storm', () => [banning({ threshold: 1e6 }), blocking()]],
])('under %s, counting unread events has the same effect as judging them', (_, checks) => {
  let unread = 0
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(12), fc.nat(30), fc.nat(7)), { maxLength: 30 }), (bursts) => {
      const [reading, skipping] = [new Engine({ checks: checks() }), new Engine({ checks: checks() })]
      let time = 0
      for (const [wait, count, severity] of bursts) {
        time += wait
        expect(skipping.tick(time).filter(({ type }) => type === 'unbanned')).toEqual(
          reading.tick(time).filter(({ type }) => type === 'unbanned'),
        )
        const blanket = skipping.blanketDropOf('192.0.2.1')
        const verdicts = Array.from({ length: count }, () => reading.judge(event(severity), time))
        if (blanket && severity >= blanket.fromSeverity && count > 0) {
          for (const verdict of verdicts) expect(verdict).toMatchObject(blanket.verdict)
          skipping.countUnread(blanket.verdict, count)
          unread += count
        } else for (const _ of verdicts) skipping.judge(event(severity), time)
        expect([skipping.bans(), skipping.alarms()]).toEqual([reading.bans(), reading.alarms()])
        const { events, passed, dropped } = reading.stats()
        expect(skipping.stats()).toMatchObject({ events, passed, dropped })
      }
    }),
    { numRuns: 40 },
  )
  expect(unread).toBeGreaterThan(100)
})

test.each([
  ['a check of the user comes first', () => ({ checks: [{ name: 'own', judge: () => undefined }, banning()] })],
  [
    'there is a rule',
    () => ({ checks: [banning({ rules: [{ if: { op: 'contains', data: 'event', values: 'x' }, threshold: -1 }] })] }),
  ],
  ['bytes are counted', () => ({ checks: [banning({ threshold_bytes: 1000 })] })],
  ['traps are exempt', () => ({ checks: [blocking({ exempt_oids: 'linkDown' })] })],
  ['the guard is in shadow', () => ({ checks: [blocking()], shadow: true })],
])('the events of a banned source must be read if %s', (_, options) => {
  const guard = new Engine(options())
  for (let count = 0; count < 20; count++) guard.judge(event(), 0)
  expect(guard.bans()).toHaveLength(1)
  expect(guard.blanketDropOf('192.0.2.1')).toBeUndefined()
})

test('events that are reported after an unban start no new ban', () => {
  const guard = new Engine({ checks: [blocking()] })
  for (let count = 0; count < 6; count++) guard.judge(event(), 0)
  const { verdict } = guard.blanketDropOf('192.0.2.1')
  guard.unban('192.0.2.1')
  guard.countUnread(verdict, 100)
  expect(guard.bans()).toEqual([])
  expect(guard.stats()).toMatchObject({ events: 106, passed: 5, dropped: 101 })
})
