import { expect, test } from 'vitest'
import cases from '../../../test/cases/noc-storm.json' with { type: 'json' }
import { createGuard, storm } from '../../index.js'

/** The correct results for the cases in which NOC has a bug, keyed by bug and then by the time of the step. */
const CORRECTED = {
  N1: { 60: { storming: ['192.0.2.1'], tracked: 1 }, 61: { passed: 0 }, 120: { storming: ['192.0.2.1'], tracked: 1 } },
  N2: { 180: { storming: [], alarms: [['clear', '1']] } },
  N3: {
    120: { storming: [], alarms: [['clear', '1']] },
    180: { storming: [] },
    240: { storming: [] },
    300: { storming: [] },
    301: { passed: 1 },
    360: { storming: [] },
  },
  N4: { 62: { alarms: [] }, 120: { alarms: [] } },
}

test.each(cases)('$name', ({ config, steps, upstream_bug }) => {
  let { devices } = config
  const check = storm({ ...(config.trapcollector ?? config.syslogcollector), devices, unknown_senders: 'refuse' })
  const guard = createGuard({ checks: [check] })

  for (const recorded of steps) {
    const step = { ...recorded, ...CORRECTED[upstream_bug]?.[recorded.t] }
    const notices = []
    if (step.round) {
      notices.push(...guard.tick(step.t))
      const records = [...check.records()]
      const storming = records.filter((record) => record.storming).map(({ source }) => source)
      expect({ storming: storming.sort(), tracked: records.length }, `at ${step.t}`).toEqual({
        storming: step.storming,
        tracked: step.tracked,
      })
    } else if (step.from) {
      const verdicts = Array.from({ length: step.n ?? 1 }, () =>
        guard.check({ source: step.from, data: step.data, time: step.t }),
      )
      notices.push(...verdicts.flatMap((verdict) => verdict.notices ?? []))
      // NOC's collector discards undecodable messages only after the check has counted and passed them.
      const undecodable = step.malformed || step.data === '<13 never closed'
      expect(
        verdicts.filter(({ action }) => action === 'pass'),
        `at ${step.t}`,
      ).toHaveLength(undecodable ? verdicts.length : step.passed)
    } else {
      devices = devices.filter(({ id }) => id !== (step.remove ?? step.device.id)).concat(step.device ?? [])
      check.setDevices(devices)
    }
    const alarms = notices
      .filter(({ type }) => type.startsWith('alarm'))
      .map(({ type, id }) => [type === 'alarm-raised' ? 'raise' : 'clear', id])
    expect(alarms.sort(), `at ${step.t}`).toEqual(step.alarms ?? [])
  }
})
