import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { endWithTest, folderWith } from './support/command.js'
import { haveBatchedUdp, UDP, writeConfig } from './support/daemon.js'
import { eventually } from './support/peers.js'

const CONSUMER = `import { antispam, type Check, createGuard, storm, type Verdict } from 'breakwater'

const own: Check = { name: 'own', judge: ({ data }) => (data.startsWith('DEBUG') ? { reason: 'debug' } : undefined) }
const guard = createGuard({ checks: [own, storm({ storm_policy: 'B' }), antispam({ threshold: 2 })] })
const verdicts: Verdict[] = ['DEBUG', 'a', 'b'].map((data) => guard.check({ source: 'api', data, time: 0 }))
console.log(verdicts.map((verdict) => (verdict.action === 'drop' ? verdict.check.toUpperCase() : verdict.action)).join())

// Checks add these fields to the type of a verdict from their own folders.
export const findings = (v: Verdict) => [v.score, v.symbols?.[0]?.matches, v.mail_action, v.xmpp_action, v.bounce]

// @ts-expect-error: a misspelt option
export const never = () => antispam({ treshold: 2 })
`

test('the packed package works elsewhere, with only its runtime dependencies', async () => {
  const cwd = folderWith({ 'main.mts': CONSUMER, 'old.cjs': "console.log(typeof require('breakwater').createGuard)" })
  const home = join(cwd, 'node_modules/breakwater')
  const run = (program, args, input) => {
    const { status, stdout, stderr } = spawnSync(program, args, { cwd, input, encoding: 'utf8' })
    expect(status, stdout + stderr).toBe(0)
    return stdout
  }
  const [{ filename, files }] = JSON.parse(
    execFileSync('npm', ['pack', '--json', '--pack-destination', cwd], { stdio: 'pipe' }),
  )
  expect(files.filter(({ path }) => /\.test\.|^(src|test)\//.test(path))).toEqual([])
  run(resolve('node_modules/.bin/publint'), ['run', '--strict', filename])

  mkdirSync(home, { recursive: true })
  run('tar', ['-xzf', filename, '-C', home, '--strip-components=1'])
  const { bin, dependencies } = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'))
  for (const name of Object.keys(dependencies)) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true })
    symlinkSync(resolve('node_modules', name), join(cwd, 'node_modules', name))
  }

  const command = join(home, bin.breakwater)
  expect(run(command, ['filter', '-c', join(home, 'examples/own-check.yaml')], 'GET /basket\nGET /\n')).toBe('GET /\n')
  run(resolve('node_modules/.bin/tsc'), ['--strict', '--module', 'nodenext', 'main.mts'])
  expect(run(process.execPath, ['main.mjs'])).toBe('OWN,pass,ANTISPAM\n')
  expect(run(process.execPath, ['old.cjs'])).toBe('function\n')

  // The optional dependencies were left out above.
  writeConfig(cwd, { inputs: [UDP] })
  const daemon = spawn(command, ['serve', '-c', 'config.json'], { cwd })
  endWithTest(daemon)
  let log = ''
  daemon.stderr.on('data', (chunk) => {
    log += chunk
  })
  await eventually(() => log).toContain('ready at')
  const status = JSON.parse(run(command, ['status', '--json', '--url', /ready at (http:[^,]*)/.exec(log)[1]]))
  expect(status.pipelines[0].inputs[0]).toMatchObject({
    udp_path: 'plain',
    udp_path_reason: expect.stringContaining(haveBatchedUdp ? 'koffi is not installed' : 'needs Linux'),
  })
})
