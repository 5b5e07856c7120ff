import { expect, test } from 'vitest'
import { SAVED_AS } from '../../test/support/logs.js'
import { createGuard } from '../index.js'
import { ConfigFile } from '../options/config-file.js'
import { loadConfig } from './load.js'

const load = (text) => loadConfig(new ConfigFile('c.yaml', Buffer.from(text)))
const limits = (text) =>
  [...load(text).pipelines].map(([name, { checks }]) => [name, ...checks.flatMap((entry) => entry.describe())])
const rule = (condition) => `antispam:\n  rules:\n    - threshold: 1\n      if: ${condition}\n`

const CAFE =
  'checks:\n  - antispam:\n      rules:\n        - { threshold: 0, if: { op: equal, data: event, values: [café] } }\n'

test.each(Object.entries(SAVED_AS))('a config with %s means the same', async (_, save) => {
  const [entry] = load(save(CAFE)).pipelines.get('default').checks
  const guard = createGuard({ checks: [await entry.create()] })
  expect(['café', 'tea'].map((data) => guard.check({ source: 'a', data }).action)).toEqual(['drop', 'pass'])
})

test.each([
  'antispam: { threshold: 3000 }',
  '---\nchecks:\n- antispam:\n    threshold: "3000"\n',
  'antispam:\n\xa0\xa0threshold:\xa03_000\n',
  '```yaml\nantispam: { threshold: 3000.0 }\n```\n',
  '{\n\t"checks": [\n\t\t{ "antispam": { "threshold": 3000, }, },\n\t]\n}',
  '// limits\n{ "$schema": "http://x/y", /* a "b" */ "antispam": { "threshold": 3000 } // end\n}',
  'pipelines: { default: { checks: [{ antispam: { <<: { threshold: 3000 } } }] } }',
])('%j is read', (text) => {
  expect(limits(text)).toEqual([['default', 'bans a source at 3,000 events per 5s']])
})

test('checks at the top level run in the order of the file', () => {
  const names = (text) =>
    load(text)
      .pipelines.get('default')
      .checks.map(({ name }) => name)
  expect(names('storm:\nantispam:\n')).toEqual(['storm', 'antispam'])
  expect(names('antispam:\nstorm:\n')).toEqual(['antispam', 'storm'])
})

test.each([
  [
    'checks:\n  - antispam:\n      treshold: 5\n',
    'c.yaml:3:7: checks[0].antispam.treshold: unknown key; did you mean "threshold"?',
  ],
  ['checks:\n  - strom: {}\n', 'c.yaml:2:5: checks[0].strom: unknown key; did you mean "storm"?'],
  [
    'storm:\n  devices:\n    - adress: a\n',
    'c.yaml:3:7: storm.devices[0].adress: unknown key; did you mean "address"?',
  ],
  ['storm: { storm_policy: X }', 'c.yaml:1:10: storm.storm_policy: unknown value "X"; valid here: D, B, R, A'],
  ['storm: { storm_record_ttl: 0 }', 'c.yaml:1:10: storm.storm_record_ttl: must be at least 1, not 0'],
  ['antispam:\n  threshold:\n', 'c.yaml:2:3: antispam.threshold: must be a number, not empty'],
  ['antispam: { maintenance_interval: 0 }', 'c.yaml:1:13: antispam.maintenance_interval: must be at least 1ms'],
  ['checks: []\nallow: [10.0.0.0/33]', 'c.yaml:2:9: allow[0]: "10.0.0.0/33" is not a valid address or network'],
  [
    'antispam:\n  exceptions: [{ rules: [{}] }]',
    'c.yaml:2:26: antispam.exceptions[0].rules[0].values: is missing; it must be a list',
  ],
  [
    rule('{ op: equal, data: event, values: [5] }'),
    'c.yaml:4:46: antispam.rules[0].if.values[0]: must be text, not 5; put it in quotes',
  ],
  [rule('{ op: and }'), 'c.yaml:4:7: antispam.rules[0].if.operands: "and" needs at least one operand'],
  ['checks: []\nantispam: {}', 'c.yaml:2:1: antispam: stands beside "checks"; move it into that list'],
  ['allow: []', 'c.yaml:1:1: there is nothing to run; add "checks" or "pipelines"'],
  ['checks:\n\t- storm:', 'c.yaml:2:1: not valid YAML or JSON: Tabs are not allowed as indentation'],
  ['storm:\nstorm:', 'c.yaml:2:1: storm: is given twice'],
  ['# nothing\n', 'c.yaml: the file is empty'],
])('%j is refused', (text, message) => {
  expect(() => load(text)).toThrow(expect.objectContaining({ name: 'ConfigError', message }))
})

test('every problem is named, in the order of the file', () => {
  expect(() => load('storm:\n  ract: immediate\n  storm_threshold: many\nalow: []')).toThrow(
    /^c.yaml:2:3: .*\nc.yaml:3:3: .*\nc.yaml:4:1: /,
  )
})

test('a pattern that needs backtracking is refused, with the reason', () => {
  expect(() => load(rule('{ op: regex, data: event, values: [a, "(?=b)"] }'))).toThrow(/values\[1\]: .*no look-around/)
})

test('nesting is bounded well above what anyone writes', () => {
  const nested = (depth) =>
    rule(`${'{ op: not, operands: ['.repeat(depth)}{ op: equal, data: event, values: x }${'] }'.repeat(depth)}`)
  expect(load(nested(90)).warnings).toEqual([])
  expect(() => load(nested(100))).toThrow('nested more than 200 levels deep')
  expect(() => load(nested(20_000))).toThrow(expect.objectContaining({ name: 'ConfigError' }))
  expect(() => load(rule('&self { op: not, operands: [*self] }'))).toThrow('nested more than 200 levels deep')
})

test('aliases cannot blow a small file up', () => {
  const levels = Array.from({ length: 9 }, (_, level) => `k${level + 1}: &k${level + 1} [${`*k${level}, `.repeat(9)}]`)
  expect(() => load(`k0: &k0 [x]\n${levels.join('\n')}`)).toThrow('alias count')
})

test.each([
  [
    rule('{ op: ts_cmp, field: ts, cmp_op: lt, value: now }'),
    'c.yaml:4:13: antispam.rules[0].if.op: "ts_cmp" never holds',
  ],
  [rule('{ op: equal, data: level, values: x }'), '"level" is always absent; use event, source_name or meta.level'],
  [rule('{ op: equal, data: event, values: "a\xa0b" }'), 'no-break space'],
  ['storm: { storm_threshold: 5 }', 'does nothing under the policy D'],
  ['antispam:', 'bans nobody'],
  [Buffer.from(CAFE, 'latin1'), 'c.yaml:4: not UTF-8'],
])('%j loads with a warning', (text, warning) => {
  expect(load(text).warnings).toEqual([expect.stringContaining(warning)])
})
