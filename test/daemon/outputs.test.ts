import { renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { COMMAND, folderWith } from '../support/command.js'
import { KEPT, limit, serve, TCP, UDP, writeConfig } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { background, eventually, tcpReceiver, tcpSender, udpSender, webReceiver } from '../support/peers.js'
import { have } from '../support/programs.js'

const raw = (port, queue = '1MiB') => [{ syslog: { to: `tcp://127.0.0.1:${port}`, format: 'raw', queue } }]
const output = async (daemon) => (await daemon.pipeline()).outputs[0]
const from = (source, count, data = 'x') => times(count, () => ({ source, data }))

test('passed and dropped events go to outputs of their own, the dropped with their reason', async () => {
  const daemon = await serve({
    checks: [limit(2)],
    outputs: ['stdout'],
    dropped: [{ file: { path: 'dropped.log', format: 'json' } }],
  })
  await daemon.check([...from('a', 1, 'one'), ...from('a', 1, 'two')])
  await daemon.shows('stdout', 'one\n')
  await eventually(() => daemon.lines('dropped.log').map((line) => JSON.parse(line))).toMatchObject([
    {
      pipeline: 'default',
      source: 'a',
      data: 'two',
      action: 'drop',
      check: 'antispam',
      reason: expect.stringContaining('threshold of 2'),
    },
  ])
})

test.runIf(have('script'))('on a terminal, what a sender wrote stays text', async () => {
  const cwd = folderWith({ 'in.log': 'a\x1b[2Jb\n' })
  writeConfig(cwd, { inputs: [{ file: { path: 'in.log' } }], outputs: ['stdout'] })
  const env = { ...process.env, NODE: process.execPath, COMMAND }
  const terminal = background(
    'script',
    ['-qefc', 'echo "pid $$"; exec "$NODE" "$COMMAND" serve -c config.json', '/dev/null'],
    { cwd, env },
  )
  onTestFinished(() => void process.kill(Number(/pid (\d+)/.exec(terminal.output)[1]), 'SIGKILL'))
  await eventually(() => terminal.output).toContain('a\\u001b[2Jb')
})

test('with a dead output, datagrams fill a bounded queue, the loss is counted, and it reconnects by itself', async () => {
  const port = await freePort()
  const daemon = await serve({ inputs: [UDP], outputs: raw(port, '4KiB') })
  await (await udpSender(daemon.ports[0]))(...times(100, (index) => `<13>${index}`))
  await eventually(daemon.pipeline).toMatchObject({ passed: 100, outputs: [{ problem: 'connection refused' }] })
  const { queued, lost } = await output(daemon)
  expect([queued + lost, queued > 20, lost > 50]).toEqual([100, true, true])
  expect(await daemon.get('/healthz')).toEqual({ status: 'degraded' })

  const first = await tcpReceiver(port)
  await eventually(() => first.text).toBe(times(queued, (index) => `<13>${index}\n`).join(''))
  expect(await daemon.get('/healthz')).toEqual({ status: 'ok' })
  first.close()
  const second = await tcpReceiver(port)
  await daemon.get('/healthz')
  await daemon.check({ source: 'a', data: 'again' })
  await eventually(() => second.text).toBe('again\n')
})

test('with a dead output, a TCP sender waits and loses nothing, and its catching up is no flood', async () => {
  const port = await freePort()
  const daemon = await serve({ inputs: [TCP], checks: [limit(20_000)], outputs: raw(port, '64KiB') })
  const stream = times(30_000, (index) => `<13>message number ${index}\n`).join('')
  ;(await tcpSender(daemon.ports[0])).write(stream)
  await daemon.shows('stderr', 'trying again')
  // Takes as long as the daemon is willing to wait for its output.
  expect(await daemon.call('POST', '/v1/pipelines/default/check', { source: 'a' })).toMatchObject({ status: 503 })
  expect((await daemon.pipeline()).received).toBeLessThan(10_000)
  const receiver = await tcpReceiver(port)
  await eventually(() => receiver.text.length).toBe(stream.length)
  expect(receiver.text).toBe(stream)
})

test('a reload that mends the address of an output keeps what was queued', async () => {
  const daemon = await serve({ checks: [], outputs: raw(await freePort()) })
  await daemon.check(from('a', 3))
  const receiver = await tcpReceiver()
  await daemon.reload({ checks: [], outputs: raw(receiver.port) })
  await eventually(() => receiver.text).toBe('x\nx\nx\n')
})

test('HTTP batches are sent again until they are taken, and given up only if they never will be', async () => {
  const web = await webReceiver(400, 503, 401)
  const outputs = [{ http: { url: web.url, batch: 2, headers: { authorization: { env: 'KEY' } } } }]
  const daemon = await serve({ checks: [], outputs }, { env: { ...process.env, KEY: 'Bearer k' } })
  await daemon.check(times(5, (index) => ({ source: 'a', data: `${index}` })))
  await eventually(() => output(daemon)).toMatchObject({ sent: 3, lost: 2, queued: 0 })
  expect(
    web.taken.map(({ body }) =>
      body
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).data),
    ),
  ).toEqual([['2', '3'], ['4']])
  expect(web.taken[0].headers).toMatchObject({ authorization: 'Bearer k', 'content-type': 'application/x-ndjson' })
  expect(daemon.seen.stderr + (await daemon.get('/metrics'))).not.toContain('s3cret')
})

test('SIGHUP opens a file anew, even when the config is refused', async () => {
  const daemon = await serve({ checks: [], outputs: KEPT })
  await daemon.check(from('a', 1, 'before'))
  await eventually(daemon.lines).toEqual(['before'])
  renameSync(join(daemon.cwd, 'kept.log'), join(daemon.cwd, 'kept.log.1'))
  await daemon.reload({ chekcs: [] })
  await daemon.check(from('a', 1, 'after'))
  await eventually(daemon.lines).toEqual(['after'])
  expect(daemon.lines('kept.log.1')).toEqual(['before'])
})

test('SIGTERM takes in what has arrived and delivers what is queued', async () => {
  const port = await freePort()
  const daemon = await serve({ inputs: [UDP], outputs: raw(port), drain_timeout: 20 })
  daemon.child.kill('SIGSTOP')
  await (await udpSender(daemon.ports[0]))(...Array(200).fill('x'))
  daemon.child.kill('SIGTERM')
  daemon.child.kill('SIGCONT')
  await daemon.shows('stderr', 'stopping')
  const receiver = await tcpReceiver(port)
  expect(await daemon.exited).toBe(0)
  await eventually(() => receiver.text).toBe('x\n'.repeat(200))
})

test('SIGTERM does not wait for ever, and says what was left', async () => {
  const daemon = await serve({ checks: [], outputs: raw(await freePort()), drain_timeout: '200ms' })
  await daemon.check(from('a', 3))
  expect(await daemon.end()).toBe(0)
  expect(daemon.seen.stderr).toContain('closed with 3 undelivered')
})

test('a flood gives a webhook one notice and one summary, in spite of failures', async () => {
  const hook = await webReceiver(500, 502)
  const rules = [{ name: 'debug', if: { op: 'prefix', data: 'event', values: 'DEBUG' }, threshold: 100 }]
  const daemon = await serve({
    checks: [limit(-1, { rules })],
    notices: [{ webhook: { url: hook.url } }],
    log_format: 'json',
  })
  await daemon.check(from('a', 9999, 'DEBUG x'))
  daemon.command('unban', 'a')
  const summary = { type: 'unbanned', source: 'a', rule: 'debug', dropped: 9900, samples: Array(3).fill('DEBUG x') }
  await eventually(() => hook.taken.map(({ body }) => JSON.parse(body))).toMatchObject([
    { type: 'banned', source: 'a', rule: 'debug' },
    summary,
  ])
  expect(
    daemon.seen.stderr
      .trim()
      .split('\n')
      .flatMap((line) => JSON.parse(line).notice ?? []),
  ).toMatchObject([{ type: 'banned' }, summary])
})

test.runIf(have('prometheus-alertmanager'))(
  'a real Alertmanager fires and resolves, and hears of a ban again after a restart',
  async () => {
    const port = await freePort()
    const config = {
      checks: [
        {
          storm: {
            storm_policy: 'A',
            storm_threshold: 1,
            storm_round_duration: '1000y',
            react: 'immediate',
            devices: [{ address: 'sw1', id: 7 }],
          },
        },
      ],
      notices: [{ alertmanager: { url: `http://127.0.0.1:${port}`, labels: { severity: 'page' } } }],
    }
    const crashed = await serve(config)
    await crashed.check(from('sw1', 2))
    await crashed.end('SIGKILL')

    writeFileSync(join(crashed.cwd, 'am.yml'), 'route: { receiver: nobody }\nreceivers: [name: nobody]\n')
    const flags = [
      '--config.file=am.yml',
      '--storage.path=am',
      `--web.listen-address=127.0.0.1:${port}`,
      '--cluster.listen-address=',
    ]
    background('prometheus-alertmanager', flags, { cwd: crashed.cwd })
    await eventually(() => accepts(port)).toBe(true)
    const firing = async () =>
      (await (await fetch(`http://127.0.0.1:${port}/api/v2/alerts`)).json())
        .map(({ labels }) => labels)
        .sort((a, b) => a.alertname.localeCompare(b.alertname))
    const labels = { pipeline: 'default', check: 'storm', source: 'sw1', id: '7', severity: 'page' }

    const daemon = await serve(config, { cwd: crashed.cwd })
    await eventually(firing).toEqual(
      ['BreakwaterBan', 'BreakwaterStorm'].map((alertname) => ({ alertname, ...labels })),
    )
    daemon.command('unban', 'sw1')
    await eventually(firing).toEqual([])
    await daemon.check(from('sw1', 2))
    await eventually(firing).toHaveLength(2)
  },
)

test('a sender cannot end its forwarded message early, and so forge the next', async () => {
  const receiver = await tcpReceiver()
  const daemon = await serve({
    inputs: [UDP],
    outputs: [{ syslog: { to: `tcp://127.0.0.1:${receiver.port}`, format: 'raw' } }],
  })
  await (await udpSender(daemon.ports[0]))('<13>one\0<13>two\n<13>three')
  await eventually(() => receiver.text).toBe('<13>one#000<13>two#012<13>three\n')
})
