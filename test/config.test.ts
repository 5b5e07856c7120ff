import { readdirSync, readFileSync } from 'node:fs'
import Ajv from 'ajv'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { generatedFiles } from '../scripts/generated.js'
import antispamCases from './cases/antispam.json' with { type: 'json' }
import stormCases from './cases/storm.json' with { type: 'json' }
import { breakwater, replayJson } from './support/command.js'
import { syslog, times } from './support/logs.js'

const log = syslog(times(10, () => [0, 'web1 app']))
const EXAMPLES = readdirSync('examples').filter((name) => name.endsWith('.yaml'))

test('check prints the limits in force', () => {
  const config =
    'antispam:\n  threshold: 3000\n  rules:\n    - { name: big, threshold_bytes: 1MB, if: { op: prefix, data: event, values: x } }\n'
  expect(breakwater(['check', '-c', 'c.yaml'], { files: { 'c.yaml': config } })).toMatchObject({
    status: 0,
    stdout:
      'c.yaml is valid\npipeline default\n  antispam: bans a source at 3,000 events per 5s\n    big: bans a source at 1,000,000 bytes per 5s\n',
  })
})

test.each([['check'], ['filter'], ['replay', 'log']])('%s exits with 2 on a bad config', (...args) => {
  expect(
    breakwater([...args, '-c', 'c.yaml'], { files: { log, 'c.yaml': 'antispam:\n  treshold: 5\n' } }),
  ).toMatchObject({
    status: 2,
    stdout: '',
    stderr: 'breakwater: c.yaml:2:3: antispam.treshold: unknown key; did you mean "threshold"?\n',
  })
})

test('a config past the size limit is refused', () => {
  const { status, stderr } = breakwater(['check', '-'], { input: '#'.repeat(16 * 2 ** 20 + 1) })
  expect([status, stderr]).toEqual([2, 'breakwater: cannot read -: it is larger than 16 MiB, the limit for a config\n'])
})

test('--threshold overrides the config, and --pipeline chooses among several', () => {
  const files = { log, c: 'pipelines: { strict: { checks: [antispam: { threshold: 2 }] }, none: { checks: [] } }' }
  const dropped = (...args) => replayJson(['-c', 'c', ...args, 'log'], files).dropped
  expect([dropped('--pipeline', 'strict'), dropped('--pipeline', 'none')]).toEqual([9, 0])
  expect([
    dropped('--pipeline', 'strict', '--threshold', '5'),
    dropped('--pipeline', 'none', '--threshold', '8'),
  ]).toEqual([6, 3])
  expect(breakwater(['replay', '-c', 'c', 'log'], { files }).stderr).toContain(
    'choose one with --pipeline: strict, none',
  )
})

test("a user's check is found beside the config, as a value or as a function of its options", () => {
  const { sources, checks } = replayJson(['-c', 'etc/c.yaml', 'log'], {
    log,
    'etc/c.yaml': 'checks:\n  - { module: ./pid.mjs, options: { pid: "3" } }\n  - module: idle.cjs\n',
    'etc/pid.mjs':
      "export default ({ pid }) => ({ name: 'pid', judge: ({ meta }) => (meta.pid === pid ? { reason: 'that one' } : undefined) })",
    'etc/idle.cjs': "setInterval(() => {}, 1000); module.exports = { name: 'idle', judge() {} }",
  })
  expect(sources[0]).toMatchObject({ dropped: 1, samples: [{ line: 4, check: 'pid', reason: 'that one' }] })
  expect(checks.map(({ name }) => name)).toEqual(['pid', 'idle'])
})

test.each([
  [{}, 'there is no file'],
  [{ 'own.mjs': 'export const x = 1' }, 'must be a check'],
  [{ 'own.mjs': 'throw new Error("boom")' }, './own.mjs failed to load: boom'],
])('a module that is no check is a config error (%#)', (files, message) => {
  const { status, stderr } = breakwater(['check', 'c'], { files: { ...files, c: 'checks:\n  - module: ./own.mjs' } })
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^breakwater: c:2:5: checks\[0\].module: /)])
  expect(stderr).toContain(message)
})

test('what import prints is a config that runs', () => {
  const imported = breakwater(['import', 'file.d', '-'], {
    input: 'pipelines: { k8s: { settings: { antispam_threshold: 1 }, input: {} } }',
  })
  expect(imported).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('pipelines.k8s.input: not carried over'),
  })
  expect(replayJson(['-c', 'c', 'log'], { log, c: imported.stdout }).passed).toBe(4)
  expect(breakwater(['import', 'filed', 'x'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('did you mean "file.d"?'),
  })
})

test.each(EXAMPLES)('examples/%s is valid, without a warning', (name) => {
  expect(breakwater(['check', `examples/${name}`], { cwd: '.' })).toMatchObject({ status: 0, stderr: '' })
})

test('the JSON Schema takes valid configs and refuses wrong ones', () => {
  const valid = new Ajv({ allowUnionTypes: true }).compile(JSON.parse(readFileSync('config.schema.json', 'utf8')))
  const configs = [
    ...EXAMPLES.map((name) => parse(readFileSync(`examples/${name}`, 'utf8'))),
    ...[...antispamCases, ...stormCases].map(({ config }) => config),
    { antispam: { rules: [{ if: { op: 'equal', data: 'event', values: 'one' } }] } },
  ]
  expect(configs.filter((config) => !valid(config))).toEqual([])
  expect(
    [{ antispam: { treshold: 5 } }, { storm: { storm_policy: 'X' } }, { checks: [{ strom: {} }] }].filter(valid),
  ).toEqual([])
})

test('generated files are current (else: npm run generate)', () => {
  for (const [path, content] of Object.entries(generatedFiles()))
    expect(readFileSync(path, 'utf8') === content, path).toBe(true)
})
