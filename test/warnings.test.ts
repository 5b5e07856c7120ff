import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { antispam, createGuard, duplicates, reputation } from '../src/index.js'
import { breakwater, folderWith } from './support/command.js'
import { limit, serve, UDP } from './support/daemon.js'

const OWN = { 'own.mjs': "export default { name: 'own', judge() {} }" }
const warningsIn = (stderr) => stderr.match(/(?<=warning: ).*/g) ?? []

function checked(config) {
  const files = { ...OWN, 'config.json': JSON.stringify(config) }
  const { status, stderr } = breakwater(['check', '-c', 'config.json'], { files })
  expect(status, stderr).toBe(0)
  return warningsIn(stderr)
}

test('check gives the warnings that serve gives', async () => {
  const config = {
    pipelines: {
      lost: { inputs: [UDP], checks: [{ antispam: {} }] },
      ssh: { checks: [{ preset: 'sshd' }, { reputation: { from: { preset: 1 } } }] },
    },
  }
  const daemon = await serve(config)
  const { stdout, stderr } = breakwater(['check', '-c', 'config.json'], { cwd: daemon.cwd })
  expect(warningsIn(stderr)).toEqual(warningsIn(daemon.seen.stderr))
  expect(warningsIn(stderr)).toEqual([
    expect.stringContaining('bans nobody'),
    expect.stringContaining('add firewall: nftables'),
    'the pipeline lost has no outputs, so what passes goes nowhere',
    expect.stringMatching(/reputation\.from\.preset: no other check .* valid here: sshd, ban$/),
  ])
  expect(stdout).toContain('is valid, with 4 warnings')
})

test("replay warns of a wrong name in `from` once, and not of the daemon's inputs or firewall", () => {
  const config = { inputs: [UDP], checks: [{ preset: 'sshd' }, { reputation: { from: { sshd: 1, nobody: 1 } } }] }
  const cwd = folderWith({ 'config.json': JSON.stringify(config), 'empty.log': '' })
  const { stderr } = breakwater(['replay', '-c', 'config.json', 'empty.log'], { cwd })
  expect(warningsIn(stderr)).toEqual([expect.stringContaining('reputation.from.nobody')])
})

test.each([
  [
    { reputation: { from: { antispan: 1 } } },
    /^config.json:1:\d+: checks\[0\].reputation.from.antispan: .*"antispam"\?$/,
  ],
  [{ reputation: { from: { reputation: 1 } } }, /named "reputation", so this entry has no effect/],
  [{ xmpp: { 'known-spammers': { from: { duplicates: 1 } } } }, /xmpp.known-spammers.from.duplicates: no other check/],
])('%j names a check that its pipeline lacks', (check, warning) => {
  expect(checked({ checks: [check, limit(5), { module: './own.mjs' }] })).toEqual([expect.stringMatching(warning)])
})

test("`from` may name a user's check, and the bans of an operator", () => {
  expect(checked({ checks: [{ reputation: { from: { own: 1, ban: 1 } } }, { module: './own.mjs' }] })).toEqual([])
})

test('the library warns of a name in `from` that none of the guards around the check has', async () => {
  const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined)
  onTestFinished(() => emitWarning.mockRestore())
  const shared = reputation({ from: { antispam: 1, duplicates: 1, duplicate: 1 } })
  createGuard({ checks: [shared, antispam({ threshold: 5 })] })
  createGuard({ checks: [shared, duplicates()] })
  await nextTurn()
  expect(emitWarning.mock.calls).toEqual([
    [expect.stringMatching(/^reputation.from.duplicate: .*did you mean "duplicates"\?$/), 'BreakwaterWarning'],
  ])
})
