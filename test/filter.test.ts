import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { breakwater, COMMAND, folderWith, start } from './support/command.js'
import { syslog, times } from './support/logs.js'

// No interval ends while a test runs.
const LONG = ['--interval', '1000y']

test('a flood is cut, the others pass, and stderr says who lost how much', () => {
  const input = syslog(times(10_000, (index) => [0, index % 1000 === 0 ? 'web1 quiet' : 'web1 loud']))
  const { status, stdout, stderr } = breakwater(['filter', '--threshold', '100', ...LONG], { input })
  expect([status, stdout.match(/quiet/g).length, stdout.match(/loud/g).length]).toEqual([0, 10, 99])
  expect(stderr).toBe(
    [
      'breakwater: banned web1/loud (antispam: reached the threshold of 100 events per 365000d)',
      'breakwater: web1/loud is still banned at the end: dropped 9,891 events',
      'breakwater: dropped 9,891 of 10,000 events in all\n',
    ].join('\n'),
  )
})

test('with no config it applies the default and says so', () => {
  const { stdout, stderr } = breakwater(['filter', ...LONG], { input: 'x\n'.repeat(2000) })
  expect(stdout).toBe('x\n'.repeat(999))
  expect(stderr).toContain('using the default threshold of 1,000 events')
})

test('files, packed or not, come out byte for byte', () => {
  const bytes = Buffer.from(
    `\xef\xbb\xbf${syslog(times(9000, (index) => [index, 'web1 app', 'caf\xe9 \xff\0\r']))}last`,
    'latin1',
  )
  const run = breakwater(['filter', '--threshold', '100000', 'a.log', 'b'], {
    files: { 'a.log': bytes, b: gzipSync(bytes) },
  })
  expect([run.status, run.stderr, run.bytes.equals(Buffer.concat([bytes, bytes]))]).toEqual([0, '', true])
})

test('a trickle passes at once, and the end of a ban is announced in silence', async () => {
  const { child, shows, seen, exited } = start(['filter', '--threshold', '3', '--interval', '100ms'])
  child.stdin.write('a\n')
  await shows('stdout', 'a\n')
  child.stdin.write('b\n'.repeat(50))
  await shows('stderr', 'unbanned stdin after')
  expect(seen.stderr).toContain(`dropped ${50 - seen.stdout.match(/b/g).length} events`)
  child.stdin.end('c\n')
  expect([await exited, seen.stdout.endsWith('c\n')]).toEqual([0, true])
})

test('while nobody reads its output it stops reading, and then loses nothing', async () => {
  const { child, exited } = start(['filter', '--threshold', '-1'], { collect: false })
  const chunk = Buffer.from('a line of no interest at all ...\n'.repeat(2000))
  const chunks = 1000
  let taken = 0
  const feeding = (async () => {
    for (; taken < chunks; taken++) if (!child.stdin.write(chunk)) await once(child.stdin, 'drain')
    child.stdin.end()
  })()
  await once(child.stdout, 'readable')
  const history = []
  await expect
    .poll(() => history.push(taken) > 5 && history.at(-6) === taken, { interval: 100, timeout: 20_000 })
    .toBe(true)
  expect(taken).toBeLessThan(chunks / 10)

  let received = 0
  for await (const data of child.stdout) received += data.length
  await feeding
  expect([await exited, received]).toEqual([0, chunks * chunk.length])
})

test('it ends quietly when its reader does', async () => {
  const { child, shows, seen, exited } = start(['filter', '--threshold', '-1'])
  child.stdin.write('a\n')
  await shows('stdout', 'a\n')
  child.stdout.destroy()
  child.stdin.write('b\n')
  expect([await exited, seen.stderr]).toEqual([0, ''])
})

test('it goes on when stderr is closed', async () => {
  const { child, seen, exited } = start(['filter', '--threshold', '2', ...LONG])
  child.stderr.destroy()
  child.stdin.end(
    syslog([
      [0, 'a x'],
      [0, 'a x'],
      [0, 'b x'],
    ]),
  )
  expect([await exited, seen.stdout.match(/\n/g).length]).toEqual([0, 2])
})

test('on SIGTERM it passes what it holds and gives its totals', async () => {
  const { child, shows, seen, exited } = start(['filter', '--threshold', '2', ...LONG])
  child.stdin.write(
    `${syslog([
      [0, 'a x'],
      [0, 'a x'],
    ])}half a line`,
  )
  await shows('stderr', 'banned a/x')
  child.kill('SIGTERM')
  expect(await exited).toBe(143)
  expect(seen.stdout).toMatch(/hello\nhalf a line$/)
  expect(seen.stderr).toContain('dropped 1 of 3 events')
})

test.runIf(process.platform === 'linux')('a full disk is an error that says so', () => {
  const full = openSync('/dev/full', 'w')
  const { status, stderr } = spawnSync(process.execPath, [COMMAND, 'filter', '--threshold', '9'], {
    input: 'a\n',
    stdio: ['pipe', full, 'pipe'],
  })
  closeSync(full)
  expect([status, String(stderr)]).toEqual([1, 'breakwater: cannot write the output: no space left on device\n'])
})

test('a named pipe that stays open does not keep it from ending', async () => {
  const pipe = `${folderWith()}/pipe`
  spawnSync('mkfifo', [pipe])
  const writer = spawn('tee', [pipe], { stdio: ['pipe', 'ignore', 'ignore'] })
  const { child, shows, exited } = start(['filter', '--threshold', '9', pipe])
  writer.stdin.write('a\n')
  await shows('stdout', 'a\n')
  child.kill('SIGINT')
  expect(await exited).toBe(130)
  writer.stdin.end()
})

test('a line far larger than the heap streams through, and is reported', () => {
  const input = Buffer.concat([Buffer.alloc(150e6, 'x'), Buffer.from('\nnext\n')])
  const { status, bytes, stderr } = breakwater(['filter', '--threshold', '9'], {
    input,
    node: ['--max-old-space-size=48'],
  })
  expect([status, bytes.equals(input)]).toEqual([0, true])
  expect(stderr).toContain('stdin:1: oversized line, longer than the limit of 4 MiB')
})

test('a missing file is found out before anything is copied', () => {
  expect(breakwater(['filter', 'a', 'b'], { files: { a: 'x\n' } })).toMatchObject({
    status: 1,
    stdout: '',
    stderr: 'breakwater: cannot read b: no such file or directory\n',
  })
})

test.each([
  [['filter', '--threshold', '5', '--source', '1'], false],
  [['replay', '--preset', 'sshd', '-'], false],
  [['filter', '-c', 'config.yaml'], true],
])('%j loads zod and YAML: %s', (args, loads) => {
  const hooks =
    "export const resolve = (name, context, next) => /^(zod|yaml)$/.test(name) ? Promise.reject(new Error('slow package')) : next(name, context)"
  const files = {
    'config.yaml': 'checks: []',
    'hooks.mjs': hooks,
    'register.mjs': "import { register } from 'node:module'\nregister('./hooks.mjs', import.meta.url)",
  }
  const { status, stderr } = breakwater(args, { files, node: ['--import', './register.mjs'] })
  expect([status === 0, stderr.includes('slow package')]).toEqual([!loads, loads])
})

test('fair_share trims only the loud source, and stderr says so', () => {
  const input = syslog(times(5000, (index) => [0, index < 2 ? 'web1 quiet' : 'web1 loud']))
  const files = { 'share.yaml': 'checks: [fair_share: { limit: 1000, per: 1000y }]' }
  const late = syslog(times(10, () => [0, 'web2 quiet']))
  const { stdout, stderr } = breakwater(['filter', '-c', 'share.yaml'], { files, input: input + late })
  expect([stdout.match(/quiet/g).length, stdout.match(/loud/g).length]).toEqual([12, 998])
  expect(stderr).toBe(
    [
      'breakwater: trimming web1/loud (fair_share: over its fair share of the budget of 1,000 events per 365000d)',
      'breakwater: still trimming web1/loud at the end: dropped 4,000 events',
      'breakwater: dropped 4,000 of 5,010 events in all\n',
    ].join('\n'),
  )
})
