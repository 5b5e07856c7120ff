import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createGuard, storm } from '../../index.js'
import { restore, saveAll } from '../../state/guard-state.js'

function guarded(options) {
  const check = storm({ storm_policy: 'A', storm_threshold: 2, ...options })
  const guard = createGuard({ checks: [check] })
  const notices = []
  const send = (count, time, source = '192.0.2.1', more = {}) =>
    Array.from({ length: count }, () => {
      const verdict = guard.check({ source, time, ...more })
      notices.push(...(verdict.notices ?? []))
      return verdict.action[0]
    }).join('')
  return { check, guard, notices, send }
}

test('react: immediate blocks from the message that exceeds the threshold, through the next round', () => {
  const { send, notices } = guarded({ react: 'immediate' })
  expect([send(4, 1), send(1, 61), send(1, 121)]).toEqual(['ppdd', 'd', 'p'])
  expect(notices.map(({ type, time }) => `${type} ${time}`)).toEqual([
    'banned 1',
    'alarm-raised 1',
    'unbanned 120',
    'alarm-closed 120',
  ])
  expect(notices[2].dropped).toBe(3)
})

test('exempt traps are neither counted nor blocked', () => {
  const { send } = guarded({ react: 'immediate', exempt_oids: ['IF-MIB::linkDown', '.1.3.6.1.4.1.9'] })
  const trap = (count, oid) => send(count, 1, '192.0.2.1', { meta: { oid } })
  expect([trap(5, '1.3.6.1.6.3.1.1.5.3'), trap(3, '1.3.6.1.6.3.1.1.5.5')]).toEqual(['ppppp', 'ppd'])
  const oids = [
    '1.3.6.1.6.3.1.1.5.3',
    '1.3.6.1.4.1.9.9.41.2.0.1',
    '1.3.6.1.4.1.99.1',
    '1.3.6.1.6.3.1.1.5.30',
    undefined,
  ]
  expect(oids.map((oid) => trap(1, oid)).join('')).toBe('ppddd')
  expect(() => storm({ exempt_oids: 'ciscoConfig' })).toThrow(/exempt_oids.*not a numeric OID, nor one of coldStart/)
})

test.each([
  ['this round', 1, 10, 'd'],
  ['this round', 1, 29, 'd'],
  ['this round', 1, 100, 'p'],
  ['the previous round', 61, 10, 'd'],
  ['the previous round', 61, 29, 'd'],
  ['the previous round', 61, 100, 'p'],
])(
  '30 messages in %s at a threshold of 10, then at time %i a threshold of %i gives "%s"',
  (_, time, storm_threshold, action) => {
    const before = guarded({ react: 'immediate', storm_threshold: 10 })
    before.send(30, 1)
    before.guard.tick(time)
    const after = guarded({ react: 'immediate', storm_threshold })
    const notices = restore(after.guard, saveAll(before.guard), time, time)
    expect(notices.map(({ type }) => type)).toEqual(action === 'p' ? ['unbanned', 'alarm-closed'] : [])
    expect(after.send(1, time)).toBe(action)
    for (const { reason } of after.guard.bans()) expect(reason).toContain(`more than ${storm_threshold} messages`)
  },
)

test('alarms carry the id and the partition of the most exact device', () => {
  const devices = [
    { address: '192.0.2.0/24', storm_policy: 'R', partition: 3 },
    { address: '192.0.2.1', id: 'sw-1', partition: 0 },
  ]
  const { send, guard, notices } = guarded({ react: 'immediate', devices })
  expect([send(3, 1), send(3, 1, '192.0.2.2'), send(3, 1, '192.0.2.3')]).toEqual(['ppd', 'ppp', 'ppp'])
  const alarms = [...notices, ...guard.tick(500)].filter(({ type }) => type.startsWith('alarm'))
  const each = [
    ['192.0.2.1', 'sw-1', 0],
    ['192.0.2.2', undefined, 3],
    ['192.0.2.3', undefined, 3],
  ]
  expect(alarms.map(({ source, id, partition }) => [source, id, partition])).toEqual([...each, ...each])
})

test('a storm that blocks nothing is still announced', () => {
  const { send, guard } = guarded({ storm_policy: 'R' })
  send(3, 1)
  expect(guard.tick(500)).toMatchObject([
    { type: 'storm-started', time: 60 },
    { type: 'storm-ended', time: 120, since: 60 },
  ])
})

test('a change of policy during a storm ends one announcement and begins the other', () => {
  const { check, send, notices } = guarded({ react: 'immediate' })
  send(3, 1)
  check.setDevices([{ address: '192.0.2.1', storm_policy: 'R' }])
  expect(send(1, 2)).toBe('p')
  expect(notices.map(({ type }) => type)).toEqual(['banned', 'alarm-raised', 'unbanned', 'storm-started'])
})

test.each([
  [{ data: '<10>critical' }, 'pppp'],
  [{ data: '<11>error' }, 'ppdd'],
  [{ data: '<192>no such priority' }, 'ppdd'],
  [{ meta: { severity: 'CRIT' } }, 'pppp'],
  [{ meta: { PRIORITY: '0' } }, 'pppp'],
  [{ meta: { severity: 30 } }, 'ppdd'],
])('the severity of %j gives %s', (event, actions) => {
  expect(guarded({ react: 'immediate' }).send(4, 1, 'a', event)).toBe(actions)
})

test('a sender over its threshold is not evicted before its round ends', () => {
  const { send } = guarded({ max_sources: 4 })
  send(3, 1)
  for (let index = 0; index < 100; index++) send(2, 2, `other${index}`)
  expect(send(1, 61)).toBe('d')
})

test('one address cannot belong to two devices', () => {
  expect(() => storm({ devices: [{ address: '192.0.2.1' }, { addresses: ['::ffff:192.0.2.1'] }] })).toThrow(
    'is in devices[0] too',
  )
})

/** A literal model of the spec, which processes one round at a time. */
function model({ storm_policy, storm_threshold, storm_threshold_reduction, storm_record_ttl, react }, events) {
  const exact = storm_threshold * storm_threshold_reduction
  const release = Math.max(1, exact % 1 === 0.5 ? 2 * Math.round(exact / 2) : Math.round(exact))
  const records = new Map()
  let now = events[0].time
  return events.map(({ source, time }) => {
    const alarms = []
    for (let end = (Math.floor(now / 10) + 1) * 10; end <= time; end += 10) {
      for (const [name, record] of records) {
        record.storming = record.storming ? record.count >= release : record.count > storm_threshold
        if (record.alarm && !record.storming) alarms.push(`alarm-closed ${name} ${end}`)
        record.alarm &&= record.storming
        record.life = record.count > 0 ? storm_record_ttl : record.life - 1
        record.count = 0
        if (record.life <= 0) records.delete(name)
      }
    }
    now = Math.max(now, time)
    const record = records.get(source) ?? { count: 0 }
    records.set(source, record)
    if (++record.count > storm_threshold && react === 'immediate') record.storming = true
    if (record.storming && storm_policy !== 'B' && !record.alarm) {
      record.alarm = true
      alarms.push(`alarm-raised ${source} ${now}`)
    }
    return {
      action: record.storming && storm_policy !== 'R' ? 'drop' : 'pass',
      alarms: alarms.sort(),
      tracked: records.size,
    }
  })
}

test('it agrees with a naive model', () => {
  const options = fc.record({
    storm_policy: fc.constantFrom('B', 'R', 'A'),
    storm_threshold: fc.nat(7),
    storm_threshold_reduction: fc.constantFrom(0, 0.5, 0.9, 1),
    storm_record_ttl: fc.integer({ min: 1, max: 4 }),
    react: fc.constantFrom('next_round', 'immediate'),
  })
  const step = fc.tuple(
    fc.constantFrom(0, 0, 0, 0, 0, 0, 1, 1, 4, 10, 33, -5),
    fc.constantFrom('a', 'a', 'a', 'b', 'c'),
  )
  fc.assert(
    fc.property(options, fc.array(step, { minLength: 1, maxLength: 200, size: 'max' }), (given, steps) => {
      let time = 5000
      const events = steps.map(([wait, source]) => {
        time += wait
        return { source, time }
      })
      const { check, guard } = guarded({ ...given, storm_round_duration: 10 })
      const results = events.map((event) => {
        const { action, notices = [] } = guard.check(event)
        const alarms = notices
          .filter(({ type }) => type.startsWith('alarm'))
          .map((notice) => `${notice.type} ${notice.source} ${notice.time}`)
        return { action, alarms: alarms.sort(), tracked: check.stats().sources }
      })
      expect(results).toEqual(model(given, events))
    }),
  )
})
