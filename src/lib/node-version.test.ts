import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { unsupportedNode } from './node-version.js'

test.each([
  ['18.20.8', false],
  ['20.18.3', false],
  ['20.19.0', true],
  ['21.7.3', false],
  ['22.0.0', false],
  ['22.11.0', false],
  ['22.12.0', true],
  ['23.0.0', true],
  ['26.1.0', true],
])('Node %s is supported: %s', (version, supported) => {
  expect(unsupportedNode(version, true) === undefined).toBe(supported)
})

test('a supported version is refused if it cannot require ES modules', () => {
  expect(unsupportedNode('22.12.0', false)).toContain('--no-experimental-require-module')
})

test.each(['dist/cli/main.js', 'dist/index.js'])(
  '%s refuses an old Node before any other code fails on it',
  (entry) => {
    const pretend =
      "Object.defineProperty(process.versions, 'node', { value: '22.1.0' }); delete process.getBuiltinModule"
    const args = ['--import', `data:text/javascript,${pretend}`, entry, '--version']
    expect(spawnSync(process.execPath, args, { encoding: 'utf8' })).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('breakwater: Node 22.1.0 is not supported. Use Node 22.12 or later'),
    })
  },
)
