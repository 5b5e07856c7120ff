import { expect, test } from 'vitest'
import { stringify } from 'yaml'
import cases from '../../../test/cases/file-d-antispam.json' with { type: 'json' }
import { loadConfig } from '../../config/load.js'
import { ConfigError, createGuard } from '../../index.js'
import { ConfigFile } from '../../options/config-file.js'
import { importFileD } from './importer.js'

const fileOf = (value) => new ConfigFile('file.d.yaml', Buffer.from(stringify(value)))
const quiet = { counters: {}, banned: [] }
const only = (count) => ({ counters: count ? { 'a.log': count } : {}, banned: count >= 2 ? ['a.log'] : [] })
const debug = (count) => ({ counters: count ? { 'b.log': count } : {}, banned: count ? ['b.log'] : [] })

/** The correct results for the cases in which file.d has a bug, keyed by bug and then by the time of the step. */
const CORRECTED = {
  F2: { 0.5: { passed: 0 } },
  F3: { 0.2: { passed: 1 }, 0.4: { passed: 1 }, 1: debug(9), 2: debug(6), 3: debug(3), 4: debug(0) },
  F4: { 0.1: { passed: 5 } },
  F5: { 0.5: { passed: 5 }, 1: { ...quiet, exceptions_total: { e: 5 } } },
  F6: { 4: quiet, 5: quiet, 6: quiet },
  F7: { 0.5: { passed: 1 }, 5: only(0) },
}

test.each(cases.filter((each) => !each.load_error))('$name', async ({ config, steps, upstream_bug }) => {
  const [entry] = loadConfig(fileOf(importFileD(fileOf(config)).config)).pipelines.get('default').checks
  const check = await entry.create()
  const guard = createGuard({ checks: [check] })

  for (const recorded of steps) {
    const step = { ...recorded, ...CORRECTED[upstream_bug]?.[recorded.t] }
    if (step.maintenance) {
      guard.tick(step.t)
      const counters = Object.fromEntries([...check.counters()].map(({ source, events }) => [source, events]))
      const banned = guard.bans().map(({ source }) => source)
      expect({ counters, banned: banned.sort() }, `at ${step.t}`).toEqual({
        counters: step.counters,
        banned: step.banned,
      })
      if (step.exceptions_total) expect(check.stats().exceptions).toEqual(step.exceptions_total)
      continue
    }
    const [written, , tag] = config.decoder === 'cri' ? step.event.split(' ') : []
    // A partial line never reaches a check, because the reader joins it to the rest of the line.
    if (tag === 'P') continue
    const { source, event: data, meta, new_source, t: time, n = 1, passed } = step
    const event = { source, data, meta, new_source, time, logged_at: written && Date.parse(written) / 1000 }
    const actions = Array.from({ length: n }, () => guard.check(event).action)
    expect(actions, `at ${time}`).toEqual(actions.map((_, index) => (index < passed ? 'pass' : 'drop')))
  }
})

test.each(cases.filter((each) => each.load_error))('$name', ({ config }) => {
  expect(() => importFileD(fileOf(config))).toThrow(ConfigError)
})

test('a whole config keeps its pipelines, and what is left out is named with its line', () => {
  const { config, notes } = importFileD(
    fileOf({
      pipelines: {
        k8s: {
          settings: { capacity: 1024, antispam_treshold: 1, antispam_threshold: 10, max_event_size: 4096 },
          input: { type: 'k8s' },
          actions: [{ type: 'throttle' }],
        },
        audit: { output: { type: 'stdout' } },
      },
    }),
  )
  expect(config.pipelines.k8s.checks[0].antispam).toMatchObject({ threshold: 50, max_event_size: 4096 })
  expect([...loadConfig(fileOf(config)).pipelines.keys()]).toEqual(['k8s', 'audit'])
  expect(notes.toSorted()).toEqual([
    'file.d.yaml:11:9: pipelines.k8s.actions[0]: not carried over: the action throttle',
    'file.d.yaml:13:5: pipelines.audit.output: not carried over',
    'file.d.yaml:4:7: pipelines.k8s.settings.capacity: not carried over',
    'file.d.yaml:5:7: pipelines.k8s.settings.antispam_treshold: not carried over; did you mean "antispam_threshold"?',
    'file.d.yaml:8:5: pipelines.k8s.input: not carried over',
  ])
})

test.each([
  ['F2', 'file.d skips them'],
  ['F3', 'its own counter'],
  ['F4', 'under 1s'],
  ['F5', 'file.d ignores them'],
  ['F7', 'file.d uses 5s'],
])('the import says where %s will behave differently', (fault, note) => {
  const { config } = cases.find(({ upstream_bug }) => upstream_bug === fault)
  expect(importFileD(fileOf(config)).notes.join('\n')).toContain(note)
})
