import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { FORMAT_KEY, openDatabase } from '../../src/state/records.js'
import { breakwater, folderWith, start } from '../support/command.js'
import { KEPT, limit, serve, UDP } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { eventually, tcpReceiver, udpSender } from '../support/peers.js'
import { have } from '../support/programs.js'

const actions = async (daemon, source, count = 1) =>
  (await daemon.check(times(count, () => ({ source })))).map(({ action }) => action[0]).join('')
const STORM = { storm: { storm_policy: 'A', storm_threshold: 2, storm_round_duration: '1000y', react: 'immediate' } }

test('after kill -9 in the middle of a wave of bans, every one that was announced is still there', async () => {
  const config = { inputs: [{ syslog: { ...UDP.syslog, relays: ['127.0.0.1'] } }], checks: [limit(1)], outputs: KEPT }
  const daemon = await serve(config)
  const send = await udpSender(daemon.ports[0])
  const announced = () => daemon.seen.stderr.match(/(?<=banned )host\d+/g) ?? []
  for (let host = 0; host < 100_000 && announced().length < 300; host += 10) {
    await send(...times(10, (index) => `<13>1 - host${host + index} app - - - x`))
    await new Promise(setImmediate)
  }
  // With a slow disk, all hosts are sent before the first bans have been stored and announced.
  if (announced().length < 300) await eventually(() => announced().length).toBeGreaterThanOrEqual(300)
  await daemon.end('SIGKILL')
  const banned = new Set(await (await serve(config, { cwd: daemon.cwd })).banned())
  expect(announced().length).toBeGreaterThanOrEqual(300)
  expect(announced().filter((source) => !banned.has(source))).toEqual([])
})

test('an alarm outlives kill -9 without being raised again, a deadline stays, and a lifted ban stays gone', async () => {
  const daemon = await serve({ checks: [STORM] })
  expect(await actions(daemon, 'sw1', 3)).toBe('ppd')
  const { body: ban } = await daemon.call('POST', '/v1/bans', { source: '192.0.2.0/24', duration: '30d' })
  await daemon.call('POST', '/v1/bans', { source: 'lifted' })
  await daemon.call('DELETE', '/v1/bans/lifted')
  await daemon.end('SIGKILL')

  const next = await serve({ checks: [STORM] }, { cwd: daemon.cwd })
  expect((await next.get('/v1/bans')).bans).toMatchObject([
    { source: '192.0.2.0/24', until: ban.since + 30 * 86_400 },
    { source: 'sw1', dropped: 1 },
  ])
  expect((await next.get('/v1/status')).alarms).toMatchObject([{ source: 'sw1', pipeline: 'default' }])
  expect(await next.check({ source: 'sw1' })).toEqual({
    action: 'drop',
    source: 'sw1',
    check: 'storm',
    reason: expect.any(String),
  })
  next.command('unban', 'sw1')
  await next.shows('stderr', 'alarm-closed sw1')
  expect(next.seen.stderr).not.toContain('alarm-raised')
})

test('a ban that ran out while the daemon was away gets its summary at the start', async () => {
  const daemon = await serve({ checks: [] })
  await daemon.call('POST', '/v1/bans', { source: 'brief', duration: '1s' })
  const ends = Date.now() + 1000
  await daemon.end('SIGKILL')
  await eventually(Date.now).toBeGreaterThan(ends)
  const next = await serve({ checks: [] }, { cwd: daemon.cwd })
  await next.shows('stderr', 'unbanned brief after 1s')
  expect(await next.banned()).toEqual([])
})

test('counters outlive a reload and a restart', async () => {
  const config = { checks: [limit(7)] }
  const daemon = await serve(config)
  expect(await actions(daemon, 'a', 2)).toBe('pp')
  await daemon.reload()
  expect(await actions(daemon, 'a', 2)).toBe('pp')
  expect(await daemon.pipeline()).toMatchObject({
    passed: 4,
    checks: [{ name: 'ban' }, { name: 'antispam', events: 4 }],
  })
  await daemon.end()
  expect(await actions(await serve(config, { cwd: daemon.cwd }), 'a', 3)).toBe('ppd')
})

test('a reload applies new limits, the allow list and new pipelines, and leaves other inputs alone', async () => {
  const daemon = await serve({ pipelines: { default: { inputs: [UDP], checks: [limit(2), STORM], outputs: KEPT } } })
  for (const source of ['freed', 'allowed', 'still']) await actions(daemon, source, source === 'freed' ? 2 : 9)
  await daemon.reload({
    allow: ['allowed'],
    pipelines: { default: { inputs: [UDP], checks: [limit(5)], outputs: KEPT }, more: { checks: [limit(0)] } },
  })
  expect(await daemon.banned()).toEqual(['still'])
  expect(await daemon.check({ source: 'a' }, 'more')).toMatchObject({ action: 'drop' })
  await (await udpSender(daemon.ports[0]))('same port')
  await eventually(daemon.lines).toContain('same port')

  await daemon.reload({ pipelines: { more: { checks: [] } } })
  await daemon.shows('stderr', 'unbanned still')
})

test('a bad reload changes nothing, be it a wrong key, a busy port or a file that cannot be written', async () => {
  const good = { inputs: [UDP], checks: [limit(3)], outputs: KEPT }
  const daemon = await serve(good)
  await actions(daemon, 'a', 2)
  const busy = { syslog: { listen: `tcp://127.0.0.1:${(await tcpReceiver()).port}` } }
  for (const [change, message] of [
    [{ checks: [{ antispam: { treshold: 5 } }] }, 'treshold: unknown key; did you mean "threshold"?'],
    [{ checks: [], inputs: [UDP, busy] }, 'address already in use'],
    [{ checks: [], outputs: [{ file: { path: 'config.json/x' } }] }, 'cannot write'],
    [{ checks: [], state: 'elsewhere' }, 'needs a restart'],
  ]) {
    expect(await daemon.reload({ ...good, ...change })).toBe('reload was refused')
    expect((await daemon.get('/v1/status')).problems).toEqual([expect.stringContaining(message)])
  }
  expect(await actions(daemon, 'a')).toBe('d')
  await (await udpSender(daemon.ports[0]))('still listening')
  await eventually(daemon.lines).toContain('still listening')
  await daemon.reload(good)
  expect(await daemon.get('/healthz')).toEqual({ status: 'ok' })
})

test('a second daemon on the same folder is turned away, however long the path', async () => {
  const config = { state: `${'deep/'.repeat(30)}state`, checks: [limit(1)] }
  const daemon = await serve(config)
  await actions(daemon, 'a')
  expect(breakwater(['serve', '-c', 'config.json'], { cwd: daemon.cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`another daemon (process ${daemon.child.pid}) is using it`),
  })
  expect(await daemon.banned()).toEqual(['a'])
})

test('a store that is damaged, or from a later version, is named and left as it is', async () => {
  const daemon = await serve({ checks: [limit(1)] })
  await daemon.check(times(500, (index) => ({ source: `host${index}` })))
  await daemon.end()
  const file = join(daemon.cwd, 'state/data.mdb')
  const whole = readFileSync(file)
  const later = openDatabase(join(daemon.cwd, 'state'), false)
  later.putSync(FORMAT_KEY, Buffer.from('99'))
  await later.close()

  for (const [bytes, message] of [
    [readFileSync(file), 'it has format 99'],
    [whole.subarray(0, 20_000), 'it is damaged'],
    [Buffer.alloc(0), 'it is damaged'],
    [randomBytes(9000), 'it is damaged'],
    [Buffer.from(whole).fill(0x5a, 8192), 'it is damaged'],
    [Buffer.from(whole.toString('latin1').replaceAll('host77', 'host78'), 'latin1'), 'fails its checksum'],
  ]) {
    writeFileSync(file, bytes)
    const { status, stderr } = breakwater(['serve', '-c', 'config.json'], { cwd: daemon.cwd })
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(new RegExp(`^breakwater: cannot use the state in .*${message}.*Nothing was changed`)),
    ])
    expect(readFileSync(file).equals(bytes)).toBe(true)
  }
})

const canMount = have('unshare', 'mount') && spawnSync('unshare', ['--map-root-user', '--mount', 'true']).status === 0

test.runIf(canMount || process.env.CI === 'true')(
  'on a full disk it says so, goes on judging, and catches up when there is room',
  async () => {
    const cwd = folderWith({ 'disk/.keep': '' })
    // A small file system that only the daemon's own mount namespace has.
    const onSmallDisk = (first) => [
      'unshare',
      '--map-root-user',
      '--mount',
      'sh',
      '-c',
      `mount -t tmpfs -o size=2m none disk && ${first}; exec "$@"`,
      'sh',
    ]
    const config = { state: 'disk/state', checks: [limit(1)] }
    const daemon = await serve(config, { cwd, wrapper: onSmallDisk('true') })
    const disk = `/proc/${daemon.child.pid}/root${cwd}/disk`
    expect(() => writeFileSync(`${disk}/filler`, Buffer.alloc(3e6))).toThrow('ENOSPC')
    expect(await actions(daemon, 'a')).toBe('d')
    await daemon.shows('stderr', 'the disk is full')
    expect(await daemon.get('/healthz')).toEqual({ status: 'degraded' })
    rmSync(`${disk}/filler`)
    await eventually(() => daemon.get('/healthz')).toEqual({ status: 'ok' })
    expect(readFileSync(`${disk}/state/data.mdb`, 'latin1')).toContain('reached the threshold')

    const refused = start(['serve', '-c', 'config.json'], {
      cwd,
      wrapper: onSmallDisk('head -c 3000000 /dev/zero > disk/filler 2> /dev/null'),
    })
    expect([await refused.exited, refused.seen.stderr]).toEqual([1, expect.stringContaining('no space left on device')])
  },
)
