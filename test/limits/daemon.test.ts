import { once } from 'node:events'
import { appendFileSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, onTestFinished, vi } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { checkEvents } from '../../src/daemon/api/check-route.js'
import { DropLog } from '../../src/daemon/drop-log.js'
import { Log } from '../../src/daemon/log.js'
import { runCommand } from '../../src/io/command.js'
import { startDaemon } from '../contracts/common.js'
import { folderWith } from '../support/command.js'
import { KEPT, limit, serve, TCP } from '../support/daemon.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'
import { certificate, closeOf, eventually, runProgram, tcpReceiver, tcpSender } from '../support/peers.js'
import { have, haveManyFiles } from '../support/programs.js'

const ANY_PORT = { listen: '127.0.0.1:0' }
const HURRIED = {
  env: {
    ...process.env,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS} --import=${resolve('test/support/short-timeouts.js')}`,
  },
}

/** Opens one connection too many, a hundred at a time, and sees that just one is closed. */
async function fill(port, most, from = () => '127.0.0.1') {
  const sockets = []
  while (sockets.length <= most)
    sockets.push(
      ...(await Promise.all(
        times(Math.min(100, most + 1 - sockets.length), (index) => tcpSender(port, from(sockets.length + index))),
      )),
    )
  await eventually(() => sockets.filter(({ destroyed }) => destroyed).length).toBe(1)
  for (const socket of sockets) socket.resetAndDestroy()
}

async function closesAfter(daemon, port, seconds) {
  await closeOf(await tcpSender(port))
  await daemon.shows('stderr', `timed out after ${seconds} seconds`)
}

pastLimit('A syslog message over TCP or TLS', async (bytes) => {
  const daemon = await serve({ inputs: [TCP], outputs: KEPT })
  const socket = await tcpSender(daemon.ports[0])
  socket.write(`${'x'.repeat(bytes)}\n${'y'.repeat(bytes + 1)}\n${bytes + 1} <13>`)
  await closeOf(socket)
  await eventually(daemon.pipeline).toMatchObject({ passed: 1, refused: 2 })
})

pastLimit(
  'Connections to a syslog input',
  async (inAll, fromOne) => {
    const daemon = await serve({ inputs: [TCP, TCP], outputs: KEPT })
    await fill(daemon.ports[0], fromOne)
    await fill(daemon.ports[1], inAll, (number) => `127.0.1.${1 + (number % 200)}`)
    expect(await daemon.pipeline()).toMatchObject({ refused: 2 })
  },
  haveManyFiles,
)

pastLimit('Connections to a `milter`, `rspamd` or `xmpp` input', async (connections) => {
  const daemon = await serve({ inputs: [{ milter: ANY_PORT }, { rspamd: ANY_PORT }, { xmpp: ANY_PORT }] })
  for (const port of daemon.ports) await fill(port, connections)
  expect(await daemon.pipeline()).toMatchObject({ refused: 3 })
})

pastLimit('Connections to the API', async (connections, seconds) => {
  const portOf = ({ url }) => Number(new URL(url).port)
  await fill(portOf(await serve({ checks: [] })), connections)
  const hurried = await serve({ checks: [] }, HURRIED)
  await closesAfter(hurried, portOf(hurried), seconds)
})

pastLimit(
  'Silence on such a connection',
  async (idle, handshake) => {
    const cwd = folderWith()
    certificate(cwd, 'server')
    const tls = { syslog: { listen: 'tls://127.0.0.1:0', tls: { cert: 'server.crt', key: 'server.key' } } }
    const daemon = await serve({ inputs: [TCP, tls], outputs: KEPT }, { cwd, ...HURRIED })
    await Promise.all([idle, handshake].map((seconds, index) => closesAfter(daemon, daemon.ports[index], seconds)))
  },
  have('openssl'),
)

pastLimit('Silence on a connection to `milter`, and to `rspamd`', async (...seconds) => {
  const daemon = await serve({ inputs: [{ milter: ANY_PORT }, { rspamd: ANY_PORT }] }, HURRIED)
  await Promise.all(seconds.map((each, index) => closesAfter(daemon, daemon.ports[index], each)))
})

pastLimit('The answer to an HTTP output or a webhook', async (seconds) => {
  const silent = await tcpReceiver()
  const daemon = await serve({ checks: [], outputs: [{ http: { url: `http://127.0.0.1:${silent.port}/` } }] }, HURRIED)
  await daemon.check({ source: 'a' })
  await daemon.shows('stderr', `timed out after ${seconds} seconds`)
  await eventually(() => silent.text.split('POST').length).toBeGreaterThan(2)
})

pastLimit('A request to the API', async (bytes, events, seconds) => {
  const daemon = await serve({ checks: [] }, HURRIED)
  const status = async (body) => (await daemon.call('POST', '/v1/pipelines/default/check', body)).status
  expect([await status('{"source":"a"}'.padEnd(bytes)), await status(Array(events + 1).fill({ source: 'a' }))]).toEqual(
    [200, 413],
  )

  async function answerTo(length, trickle) {
    const socket = await tcpSender(Number(new URL(daemon.url).port))
    socket.write(
      `POST /v1/bans HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: ${length}\r\n\r\n`,
    )
    const timer = setInterval(() => socket.write(trickle), 50)
    return String(await once(socket, 'data').finally(() => clearInterval(timer)))
  }
  expect([await answerTo(bytes + 1, ''), await answerTo(bytes, ' ')]).toEqual([
    expect.stringContaining(' 413 '),
    expect.stringContaining(' 408 '),
  ])
  await daemon.shows('stderr', `timed out after ${seconds} seconds`)
})

pastLimit(
  'Files for one input',
  async (files) => {
    const cwd = folderWith(Object.fromEntries(times(files + 1, (number) => [`in/${number}.log`, ''])))
    const daemon = await serve({ inputs: [{ file: { path: 'in/*.log' } }], outputs: KEPT }, { cwd })
    await daemon.shows('stderr', `in/9999.log: ${files} files are open already`)
    appendFileSync(join(cwd, 'in/9998.log'), 'a line\n')
    await eventually(daemon.lines).toEqual(['a line'])
  },
  haveManyFiles,
)

pastLimit('Verdicts of lines that wait in the files of one input', async (runs) => {
  const [cwd, port, pairs] = [folderWith({ 'in.log': '' }), await freePort(), runs / 2 + 20_000]
  const checks = [limit(-1, { rules: [{ if: { op: 'equal', data: 'event', values: 'drop' }, threshold: 0 }] })]
  const outputs = [{ syslog: { to: `tcp://127.0.0.1:${port}`, format: 'raw', queue: '64KiB' } }]
  const daemon = await serve({ inputs: [{ file: { path: 'in.log' } }], checks, outputs }, { cwd })
  appendFileSync(join(cwd, 'in.log'), 'keep\ndrop\n'.repeat(pairs))
  await eventually(async () => (await daemon.pipeline()).dropped).toBeGreaterThanOrEqual(runs / 2)
  await eventually(async () => (await daemon.pipeline()).inputs[0].behind_seconds).toBeGreaterThan(3)
  expect((await daemon.pipeline()).dropped).toBeLessThan(runs / 2 + 5000)
  const receiver = await tcpReceiver(port)
  await eventually(() => receiver.text.length).toBe('keep\n'.length * pairs)
  await eventually(daemon.pipeline).toMatchObject({ passed: pairs, dropped: pairs })
})

pastLimit('A line of a file', async (bytes) => {
  const cwd = folderWith({ 'in.log': `${'x'.repeat(bytes + 1)}\nnext\n` })
  const daemon = await serve({ inputs: [{ file: { path: 'in.log' } }], outputs: KEPT }, { cwd })
  await eventually(() => daemon.lines().map(({ length }) => length)).toEqual([bytes, 4])
  await daemon.shows('stderr', 'only that much of it goes on')
})

pastLimit(
  'A journal entry',
  async (bytes) => {
    const cwd = folderWith({ 'journal/.keep': '' })
    const input = ['x'.repeat(bytes), 'next']
      .map(
        (text, index) =>
          `__REALTIME_TIMESTAMP=${Date.now()}00${index}\n__MONOTONIC_TIMESTAMP=${index + 1}\n_BOOT_ID=${'1'.repeat(32)}\nMESSAGE=${text}\n\n`,
      )
      .join('')
    await runProgram('systemd-journal-remote', ['--output', join(cwd, 'journal/a.journal'), '-'], { input })
    const daemon = await serve(
      { inputs: [{ journal: { directory: 'journal', start: 'beginning' } }], outputs: KEPT },
      { cwd },
    )
    await eventually(daemon.pipeline).toMatchObject({ passed: 1, refused: 1 })
  },
  have('journalctl', 'systemd-journal-remote'),
)

pastLimit("An output's queue, or that of a webhook", async (bytes) => {
  const dead = { syslog: { to: `tcp://127.0.0.1:${await freePort()}`, format: 'raw' } }
  const daemon = await serve({ checks: [limit(0)], dropped: [dead] })
  const events = Array(4).fill({ source: 'a', data: 'x'.repeat(bytes / 32) })
  for (let request = 0; request < 8; request++) await daemon.check(events)
  await daemon.check(events[0])
  expect((await daemon.pipeline()).outputs).toMatchObject([{ queued: 32, lost: 1 }])
})

pastLimit('A forwarded datagram', async (bytes) => {
  const receiver = await serve({ inputs: [{ syslog: { listen: 'udp://127.0.0.1:0' } }], outputs: KEPT })
  const daemon = await serve({
    checks: [],
    outputs: [{ syslog: { to: `udp://127.0.0.1:${receiver.ports[0]}`, format: 'raw' } }],
  })
  await daemon.check([bytes, bytes + 1].map((length) => ({ source: 'a', data: 'x'.repeat(length) })))
  await eventually(() => statSync(join(receiver.cwd, 'kept.log')).size).toBe(bytes + 1)
  await eventually(daemon.pipeline).toMatchObject({ outputs: [{ sent: 1, lost: 1 }] })
})

pastLimit('Waiting for a request that is being judged, at a shutdown or a reload', async (seconds) => {
  const module = `export default { name: 'stuck', judge() {}, prepare: () => new Promise(() => {}) }`
  const cwd = folderWith({ 'stuck.mjs': module })
  const { daemon, stop } = await startDaemon({ checks: [{ module: './stuck.mjs' }] }, { cwd })
  void checkEvents(daemon, 'default', { source: 'a' }, '')
  const turns = async () => {
    for (let turn = 0; turn < 1000; turn++) await new Promise(setImmediate)
  }
  await turns()
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(vi.useRealTimers)
  const stopped = stop().then(() => 'stopped')
  vi.advanceTimersByTime(seconds * 1000 - 1)
  expect(await Promise.race([stopped, turns()])).toBeUndefined()
  vi.advanceTimersByTime(1)
  expect(await stopped).toBe('stopped')
})

pastLimit('A firewall or sendmail command', async (seconds) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(vi.useRealTimers)
  const ended = runCommand([process.execPath, '-e', 'setInterval(() => 0, 1000)'])
  vi.advanceTimersByTime(seconds * 1000 - 1)
  expect(vi.getTimerCount()).toBe(1)
  vi.advanceTimersByTime(1)
  await expect(ended).rejects.toThrow('did not end in time')
})

pastLimit('What such a command prints', async (bytes) => {
  const printing = (count) => runCommand(['head', '-c', String(count), '/dev/zero'])
  expect((await printing(bytes)).length).toBe(bytes)
  await expect(printing(bytes + 1)).rejects.toThrow('printed too much')
})

pastLimit('Sources named in metrics', async (sources, length) => {
  const daemon = await serve({ checks: [limit(1)] })
  await daemon.check(times(sources + 1, (number) => ({ source: String(number).padEnd(length + 1, 'x') })))
  const labels = Array.from((await daemon.get('/metrics')).matchAll(/source_name="(.*)"/g), ([, name]) => name.length)
  expect(labels).toEqual([...Array(sources).fill(length), '(others)'.length])
})

const drop = (log, source, data, time = 0) =>
  log.add(source, { check: 'c', reason: 'r' }, { source, data, meta: {} }, time, false)

pastLimit('Sources whose drops `why` knows', (sources, shapes, words, length) => {
  const log = new DropLog()
  for (let number = 0; number <= sources; number++) drop(log, String(number), 'text', number)
  expect([log.of('0', true), log.of(String(sources), true).count]).toEqual([undefined, 1])
  for (let count = 1; count <= shapes + 1; count++) drop(log, 'varied', 'word '.repeat(count))
  drop(log, 'wordy', 'a '.repeat(words + 1))
  drop(log, 'long', 'a'.repeat(length + 1))
  const [varied, [wordy], [long]] = ['varied', 'wordy', 'long'].map((source) => log.of(source, true).shapes)
  expect([varied.slice(shapes), wordy.shape.split(' ').length, long.shape.length]).toEqual([
    [{ shape: '', count: 1 }],
    words,
    length,
  ])
})

pastLimit('Dropped lines that are read for their shape', (atOnce, eachSecond) => {
  const log = new DropLog()
  for (let count = 0; count < atOnce + eachSecond; count++) drop(log, 'a', `line ${count}`, Number(count >= atOnce))
  expect(log.of('a', true).estimated).toBe(false)
  drop(log, 'a', 'line 0', 1)
  expect(log.of('a', true).estimated).toBe(true)
})

pastLimit('Warnings in the log', (count, seconds) => {
  const lines = []
  let now = 0
  const log = new Log(
    (line) => lines.push(line),
    () => now,
  )
  for (now of [0, seconds - 1, seconds]) log.warn('bad', 'kind')
  expect(lines.slice(count)).toEqual([expect.stringContaining('and 1 like it')])
})
