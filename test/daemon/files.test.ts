import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { folderWith } from '../support/command.js'
import { KEPT, limit, serve } from '../support/daemon.js'
import { SAVED_AS, times } from '../support/logs.js'
import { eventually, runProgram, tcpReceiver } from '../support/peers.js'
import { have } from '../support/programs.js'

const numbered = (from, count) => times(count, (index) => `line ${from + index}`)
const text = (lines) => lines.map((line) => `${line}\n`).join('')

async function tailing(content, more = {}, options = {}) {
  const cwd = folderWith({ 'logs/app.log': content })
  const config = { inputs: [{ file: { path: 'logs/*.log', ...options } }], outputs: KEPT, ...more }
  const path = join(cwd, 'logs/app.log')
  return {
    daemon: await serve(config, { cwd }),
    path,
    again: () => serve(config, { cwd }),
    append: (lines, to = path) => appendFileSync(to, text(lines)),
  }
}

test.runIf(have('logrotate')).each(['create', 'copytruncate'])(
  'logrotate with %s loses no line, whether we are slow or away',
  async (mode) => {
    const { daemon, path, append, again } = await tailing(text(numbered(0, 10)))
    writeFileSync(join(daemon.cwd, 'rotate'), `${path} {\n${mode}\nrotate 9\n}\n`, { mode: 0o644 })
    const rotateAround = async (from) => {
      append(numbered(from, 10))
      expect(
        await runProgram('logrotate', ['--force', '--state', join(daemon.cwd, 'status'), join(daemon.cwd, 'rotate')]),
      ).toMatchObject({ status: 0 })
      append(numbered(from + 10, 30))
    }
    await eventually(daemon.lines).toHaveLength(10)
    await rotateAround(10)
    await eventually(daemon.lines).toEqual(numbered(0, 50))

    daemon.child.kill('SIGSTOP')
    for (const from of [50, 90]) await rotateAround(from)
    daemon.child.kill('SIGCONT')
    await eventually(daemon.lines).toEqual(numbered(0, 130))

    await daemon.end()
    for (const from of [130, 170, 210]) await rotateAround(from)
    await eventually((await again()).lines).toEqual(numbered(0, 250))
  },
)

test.runIf(have('logrotate')).each(['create', 'copytruncate', 'dateext'])(
  'logrotate with %s and compress loses and repeats no line while we are away',
  async (mode) => {
    const { daemon, path, append, again } = await tailing(text(numbered(0, 10)))
    const rotate = async (day) => {
      const directives = mode === 'dateext' ? `create\ndateext\ndateformat -2026031${day}` : mode
      writeFileSync(join(daemon.cwd, 'rotate'), `${path} {\n${directives}\ncompress\nrotate 9\n}\n`, { mode: 0o644 })
      const args = ['--force', '--state', join(daemon.cwd, 'status'), join(daemon.cwd, 'rotate')]
      expect(await runProgram('logrotate', args)).toMatchObject({ status: 0 })
    }
    await eventually(daemon.lines).toHaveLength(10)
    await rotate(0)
    append(numbered(10, 10))
    await eventually(daemon.lines).toEqual(numbered(0, 20))
    await daemon.end()
    for (const day of [1, 2, 3]) {
      append(numbered(10 + 10 * day, 10))
      await rotate(day)
    }
    append(numbered(50, 10))
    await eventually((await again()).lines).toEqual(numbered(0, 60))
  },
)

test.each([
  ['read to its end', '', false],
  ['that ends in half a line', 'half', true],
])('after the deletion of a file %s, the next start warns only if something was unread', async (_, rest, warns) => {
  const { daemon, path, append, again } = await tailing(`a\n${rest}`)
  await eventually(daemon.lines).toEqual(['a'])
  rmSync(path)
  append(['b'])
  await eventually(daemon.lines).toEqual(['a', 'b'])
  await daemon.end()
  expect((await again()).seen.stderr.includes('are lost')).toBe(warns)
})

test('a new file is live traffic, unless it is an old log that was moved or copied in', async () => {
  const { daemon } = await tailing('', { checks: [limit(100)] })
  const at = (name) => join(daemon.cwd, name)
  writeFileSync(at('moved'), text(numbered(0, 1000)))
  utimesSync(at('moved'), 1e9, 1e9)
  renameSync(at('moved'), at('logs/moved.log'))
  const stamp = (index) => new Date(1.7e12 + index * 200).toISOString()
  writeFileSync(at('logs/copied.log'), text(times(1000, (index) => `${stamp(index)} INFO calm`)))
  await eventually(daemon.pipeline).toMatchObject({ passed: 2000 })
  writeFileSync(at('logs/new.log'), text(numbered(0, 1000)))
  await eventually(daemon.pipeline).toMatchObject({ passed: 2099, dropped: 901 })
  expect(await daemon.banned()).toEqual([at('logs/new.log')])
})

test("rotated files count as new by the file system's clock, which may be behind ours", async () => {
  const cwd = folderWith()
  const config = { inputs: [{ file: { path: 'app.log' } }], outputs: KEPT }
  const write = (name, line, minute) => {
    const time = Date.now() / 1000 - 3600 + 60 * minute
    writeFileSync(join(cwd, name), `${line}\n`)
    utimesSync(join(cwd, name), time, time)
  }
  // A program may write to its rotated file after the new one was last touched.
  write('app.log', 'first', 0)
  write('app.log-1', 'history', 1)
  const daemon = await serve(config, { cwd })
  await eventually(daemon.lines).toEqual(['first'])
  await daemon.end()
  renameSync(join(cwd, 'app.log'), join(cwd, 'app.log-2'))
  write('app.log-3', 'missed', 2)
  write('app.log', 'last', 3)
  await eventually((await serve(config, { cwd })).lines).toEqual(['first', 'missed', 'last'])
})

test('a renamed file that gains one more line is finished, and the new one is read from its start', async () => {
  const { daemon, path, append } = await tailing('a\n')
  await eventually(daemon.lines).toEqual(['a'])
  renameSync(path, `${path}.1`)
  append(['new'])
  await eventually(daemon.lines).toEqual(['a', 'new'])
  append(['late'], `${path}.1`)
  await eventually(daemon.lines).toEqual(['a', 'new', 'late'])
})

test('a truncated file is read from its start, also past the hole that a writer leaves', async () => {
  const { daemon, path, append } = await tailing(text(numbered(0, 1000)))
  await eventually(daemon.lines).toHaveLength(1000)
  writeFileSync(path, 'short\n')
  await eventually(() => daemon.lines().slice(1000)).toEqual(['short'])
  truncateSync(path, 0)
  truncateSync(path, 20_000_000)
  append(['after the hole'])
  await eventually(() => daemon.lines().slice(1001)).toEqual(['after the hole'])
})

test.each([
  ['its inode', (path) => writeFileSync(path, 'other\nlonger than before\n'), ['other', 'longer than before']],
  [
    'its first bytes',
    (path) => {
      copyFileSync(path, `${path}~`)
      appendFileSync(`${path}~`, 'second\n')
      renameSync(`${path}~`, path)
    },
    ['header', 'second'],
  ],
])('a new file that shares only %s with the old one is read whole', async (_, replace, lines) => {
  const { daemon, path, again } = await tailing('header\n')
  await eventually(daemon.lines).toEqual(['header'])
  await daemon.end()
  replace(path)
  await eventually((await again()).lines).toEqual(['header', ...lines])
})

test('half a line waits for its end, also over a restart', async () => {
  const { daemon, path, again } = await tailing('first\nfrom 192.0.2.1')
  await eventually(daemon.lines).toEqual(['first'])
  await daemon.end()
  const next = await again()
  appendFileSync(path, '7 port 9\n')
  await eventually(next.lines).toEqual(['first', 'from 192.0.2.17 port 9'])
})

test('a backlog bans nobody, a live flood does, and the ban holds for the next backlog', async () => {
  const checks = [{ storm: { storm_policy: 'B', storm_threshold: 1000, react: 'immediate' } }, limit(100)]
  const { daemon, path, append, again } = await tailing(text(numbered(0, 50_000)), { checks })
  await eventually(daemon.pipeline).toMatchObject({ passed: 50_000, dropped: 0 })
  append(numbered(0, 500))
  await eventually(daemon.pipeline).toMatchObject({ passed: 50_099, dropped: 401 })
  await daemon.end()
  append(numbered(0, 7))
  const next = await again()
  await eventually(next.pipeline).toMatchObject({ passed: 0, dropped: 7 })
  expect(await next.banned()).toEqual([path])
})

test('after kill -9 in mid-flow, no line is lost', async () => {
  const { daemon, append, again } = await tailing('')
  let written = 0
  const writer = setInterval(() => {
    append(numbered(written, 50))
    written += 50
  }, 5)
  await eventually(() => daemon.lines().length).toBeGreaterThan(10_000)
  await daemon.end('SIGKILL')
  const beforeCrash = daemon.lines().length
  const next = await again()
  clearInterval(writer)
  await eventually(() => [...new Set(next.lines())].length).toBe(written)
  expect([...new Set(next.lines())]).toEqual(numbered(0, written))
  // It went on from a stored offset, not from the start.
  expect(next.lines().length - written).toBeLessThan(beforeCrash)
})

test('a dead output holds the file back, and neither a crash nor the catching up costs a line', async () => {
  const port = await freePort()
  const outputs = [{ syslog: { to: `tcp://127.0.0.1:${port}`, format: 'raw', queue: '64KiB' } }]
  const { daemon, again } = await tailing(text(numbered(0, 50_000)), { outputs, checks: [limit(100)] })
  await daemon.shows('stderr', 'connection refused; trying again')
  await daemon.call('POST', '/v1/bans', { source: 'makes-it-write-its-state' })
  expect((await daemon.pipeline()).received).toBeLessThan(10_000)
  await daemon.end('SIGKILL')
  await again()
  const receiver = await tcpReceiver(port)
  await eventually(() => receiver.text.length).toBe(text(numbered(0, 50_000)).length)
  expect(receiver.text).toBe(text(numbered(0, 50_000)))
})

test('start: end skips what was there at the very first start only', async () => {
  const { daemon, append, again } = await tailing('old\nunfin', {}, { start: 'end' })
  append(['ished'])
  await eventually(daemon.lines).toEqual(['unfinished'])
  await daemon.end()
  writeFileSync(join(daemon.cwd, 'logs/other.log'), 'while away\n')
  await eventually((await again()).lines).toEqual(['unfinished', 'while away'])
})

test('globs work below a folder with brackets in its name, and leave out what is excluded or packed', async () => {
  const cwd = join(
    folderWith({ 'logs (copy) [2]/a.log': 'a\n', 'logs (copy) [2]/b.log': 'b\n', 'logs (copy) [2]/c.log.gz': 'c\n' }),
    'logs (copy) [2]',
  )
  const daemon = await serve(
    { inputs: [{ file: { path: '*.log*', exclude: ['b.*', 'kept.log'] } }], outputs: KEPT },
    { cwd },
  )
  await eventually(daemon.lines).toEqual(['a'])
  writeFileSync(join(cwd, 'd.log'), 'd\n')
  await eventually(daemon.lines).toEqual(['a', 'd'])
})

test('UTF-16 is followed over a restart', async () => {
  const { daemon, path, again } = await tailing(SAVED_AS['UTF-16LE and CRLF']('café\n'))
  await eventually(daemon.lines).toEqual(['café'])
  await daemon.end()
  appendFileSync(path, Buffer.from('déjà\r\n', 'utf16le'))
  await eventually((await again()).lines).toEqual(['café', 'déjà'])
})

test.each(['containers/*.log', 'pods/*/*/*.log'])(
  'Kubernetes logs at %s bring their names into meta, and come whole',
  async (path) => {
    const cwd = folderWith()
    const rules = [{ if: { op: 'equal', data: 'meta.namespace', values: 'muted' }, threshold: 0 }]
    const daemon = await serve(
      {
        inputs: [{ file: { path } }],
        checks: [limit(-1, { rules })],
        outputs: [{ file: { path: 'kept.log', format: 'json' } }],
      },
      { cwd },
    )
    mkdirSync(join(cwd, 'containers'))
    for (const namespace of ['muted', 'shop']) {
      const folder = join(cwd, `pods/${namespace}_web-7d9_0f3c-11/nginx`)
      mkdirSync(folder, { recursive: true })
      writeFileSync(
        join(folder, '0.log'),
        '2026-03-14T15:09:26Z stdout P in two \n2026-03-14T15:09:26Z stdout F parts\n',
      )
      symlinkSync(join(folder, '0.log'), join(cwd, `containers/web-7d9_${namespace}_nginx-${'ab'.repeat(32)}.log`))
    }
    await eventually(daemon.pipeline).toMatchObject({ passed: 1, dropped: 1 })
    await eventually(() => daemon.lines().map((line) => JSON.parse(line).meta)).toMatchObject([
      { namespace: 'shop', pod: 'web-7d9', container: 'nginx', message: 'in two parts' },
    ])
  },
)

test.runIf(have('journalctl', 'systemd-journal-remote'))(
  'the journal is followed from a saved cursor and through reboots, and its backlog bans nobody',
  async () => {
    const cwd = folderWith({ 'journal/.keep': '' })
    let count = 0
    const log = async (entries, boot) => {
      const entry = () =>
        `__REALTIME_TIMESTAMP=${Date.now() * 1000}\n__MONOTONIC_TIMESTAMP=${++count}\n_BOOT_ID=${String(boot).repeat(32)}\n_HOSTNAME=web1\nSYSLOG_IDENTIFIER=app\nMESSAGE=entry ${count}\n\n`
      const run = await runProgram('systemd-journal-remote', ['--output', join(cwd, 'journal/a.journal'), '-'], {
        input: times(entries, entry).join(''),
      })
      expect(run.status, run.stderr).toBe(0)
    }
    const config = {
      inputs: [{ journal: { directory: 'journal', start: 'beginning' } }],
      checks: [limit(5)],
      outputs: KEPT,
    }
    const messages = (daemon) => daemon.lines().map((line) => JSON.parse(line).MESSAGE)
    await log(10, 1)
    await log(10, 2)
    const daemon = await serve(config, { cwd })
    await eventually(() => messages(daemon)).toHaveLength(20)
    await daemon.end()
    await log(10, 2)
    await log(10, 3)
    const next = await serve(config, { cwd })
    await eventually(() => messages(next)).toEqual(times(40, (index) => `entry ${index + 1}`))
    await log(20, 4)
    await eventually(next.pipeline).toMatchObject({ passed: 24, dropped: 16 })
    expect(await next.banned()).toEqual(['web1/app'])
  },
)
