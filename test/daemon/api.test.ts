import { readFileSync } from 'node:fs'
import Ajv from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { accepts } from '../../bench/ports.js'
import { breakwater, folderWith, start } from '../support/command.js'
import { KEPT, limit, serve, UDP, writeConfig } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { prose } from '../support/mails.js'
import { eventually, runProgram, tcpSender } from '../support/peers.js'
import { have } from '../support/programs.js'

const CHECK = '/v1/pipelines/default/check'

test('one event gets one verdict and an array gets an array', async () => {
  const daemon = await serve({ checks: [limit(2)] })
  expect(await daemon.check({ source: 'a', data: 'x' })).toEqual({ action: 'pass', source: 'a' })
  expect(await daemon.check([{ source: 'a' }, { source: 'b' }])).toMatchObject([
    { action: 'drop', check: 'antispam', notices: [{ type: 'banned', source: 'a' }] },
    { action: 'pass' },
  ])
  expect(await daemon.check([])).toEqual([])
})

test("a client's clock lifts no ban", async () => {
  const daemon = await serve({ checks: [limit(1)] })
  await daemon.check({ source: 'a' })
  expect(await daemon.check({ source: 'a', time: '4000-01-01T00:00:00Z' })).toMatchObject({ action: 'drop' })
})

test('a bad request gets its cause, and nothing in it is judged', async () => {
  const daemon = await serve({ checks: [] })
  for (const [path, body, status, error] of [
    [CHECK, [{ source: 'a' }, { sorce: 'b' }], 400, 'event 1: "source" is missing'],
    [CHECK, '{"source":', 400, 'not valid JSON'],
    [CHECK, times(10_001, () => ({ source: 'a' })), 413, 'may have 10000 events'],
    ['/v1/pipelines/defualt/check', { source: 'a' }, 404, 'did you mean "default"?'],
    ['/v1/bans', { source: '192.0.2.999' }, 400, 'not a valid address'],
    ['/v1/bans', { source: 'a', duration: 'soon' }, 400, 'is not a duration'],
    ['/v1/nothing', {}, 404, '/openapi.json'],
  ]) {
    expect(await daemon.call('POST', path, body)).toEqual({ status, body: { error: expect.stringContaining(error) } })
  }
  expect(await daemon.call('POST', CHECK, '', { 'content-length': 8 * 2 ** 20 + 1 })).toMatchObject({ status: 413 })
  expect(await daemon.pipeline()).toMatchObject({ passed: 0, refused: 10_003 })
})

test('past the limit of connections, new ones are closed', async () => {
  const daemon = await serve({ checks: [] })
  const sockets = []
  for (let count = 0; count < 1030; count++) sockets.push(await tcpSender(Number(new URL(daemon.url).port)))
  await eventually(() => sockets.filter(({ closed }) => !closed).length).toBeLessThanOrEqual(1024)
  expect(sockets[1000].closed).toBe(false)
})

test('a web page can change nothing', async () => {
  const daemon = await serve({ checks: [] })
  const ban = (headers) => daemon.call('POST', '/v1/bans', '{"source":"victim"}', headers).then(({ status }) => status)
  const rebound = `evil.example:${new URL(daemon.url).port}`
  expect(await ban({ origin: 'https://evil.example' })).toBe(403)
  expect(await ban({ origin: 'http://127.0.0.1:3000' })).toBe(403)
  expect(await ban({ origin: 'null' })).toBe(403)
  expect(await ban({ host: rebound, origin: `http://${rebound}` })).toBe(403)
  expect(await ban({ host: '127.0.0.1.evil.example' })).toBe(403)
  expect(await ban({ 'content-type': 'text/plain' })).toBe(415)
  expect(await daemon.banned()).toEqual([])
  expect(await ban({ origin: daemon.url })).toBe(200)
})

test('listening beyond loopback needs a token', () => {
  const cwd = folderWith()
  writeConfig(cwd, { checks: [], http: { listen: '0.0.0.0:0' } })
  expect(breakwater(['serve', '-c', 'config.json'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('needs a token'),
  })
})

test('a token comes from a file or the environment, guards all but /healthz, and changes at a reload', async () => {
  const cwd = folderWith({ token: 'first\r\n' })
  const daemon = await serve(
    { checks: [], http: { token: { file: 'token' } } },
    { cwd, token: 'first', env: { ...process.env, NEXT: 'second' } },
  )
  const statuses = (authorization) =>
    Promise.all(
      ['/healthz', '/metrics', '/v1/bans'].map(
        async (path) => (await daemon.call('GET', path, undefined, { authorization })).status,
      ),
    )
  expect([await statuses('Bearer first'), await statuses('Bearer firs'), await statuses('')]).toEqual([
    [200, 200, 200],
    [200, 401, 401],
    [200, 401, 401],
  ])
  expect(daemon.command('bans')).toMatchObject({ status: 1, stderr: expect.stringContaining('set BREAKWATER_TOKEN') })
  expect(daemon.command('bans', '-c', 'config.json')).toMatchObject({ status: 0, stdout: 'no bans\n' })

  expect(await daemon.reload({ checks: [], http: { token: { env: 'UNSET' } } })).toBe('reload was refused')
  expect(daemon.seen.stderr).toContain('http.token: the environment variable UNSET is not set')
  await daemon.reload({ checks: [], http: { token: { env: 'NEXT' } } })
  expect([await statuses('Bearer first'), await statuses('Bearer second')]).toEqual([
    [200, 401, 401],
    [200, 200, 200],
  ])
})

test('status, bans, ban and unban work through the API', async () => {
  const daemon = await serve({ allow: ['192.0.2.1'], checks: [limit(2)], outputs: KEPT })
  await daemon.check(times(3, () => ({ source: '/var/log/a\x1b[2J.log' })))
  expect(daemon.command('ban', '192.0.2.0/24', '--for', '30d', '--reason', 'scanner').stdout).toMatch(
    /^banned 192.0.2.0\/24 for (30d|29d23h)\n/,
  )
  expect(await daemon.check([{ source: '192.0.2.7' }, { source: '192.0.2.1' }])).toMatchObject([
    { action: 'drop', reason: 'scanner' },
    { action: 'pass' },
  ])
  expect(daemon.command('ban', '192.0.2.1')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('on the allow list'),
  })
  expect(daemon.command('bans').stdout).toMatch(
    /^DROPPED.*\n +1 .* \(all\) +192.0.2.0\/24 +ban: scanner\n +2 .* default +\/var\/log\/a\\u001b\[2J.log +antispam: /,
  )
  expect(daemon.command('status').stdout).toContain('default: 5 received = 2 passed + 3 dropped + 0 refused')
  expect(JSON.parse(daemon.command('status', '--json').stdout).bans).toBe(2)

  expect(daemon.command('unban', '192.0.2.7')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('covered by the ban of 192.0.2.0/24'),
  })
  for (const source of await daemon.banned()) expect(daemon.command('unban', source).status).toBe(0)
  expect(daemon.command('unban', '..')).toMatchObject({ status: 1, stderr: 'breakwater: .. is not banned\n' })
  expect(await daemon.check({ source: '/var/log/a\x1b[2J.log' })).toMatchObject({ action: 'pass' })
  await daemon.end()
  expect(daemon.command('status')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('cannot reach the daemon'),
  })
})

test.each([
  ['a pipeline', { shadow: true, checks: [limit(1)] }],
  ['a check', { checks: [{ ...limit(1), shadow: true }] }],
  ["a check's options", { checks: [limit(1, { shadow: true })] }],
])('shadow on %s reports and drops nothing', async (_, config) => {
  const daemon = await serve({ ...config, outputs: KEPT })
  expect(await daemon.check({ source: 'a', data: 'x' })).toMatchObject({
    action: 'pass',
    shadow: { check: 'antispam' },
    notices: [{ type: 'banned', shadow: true }],
  })
  await eventually(daemon.lines).toEqual(['x'])
  expect(await daemon.get('/metrics')).toContain(
    'breakwater_check_shadowed_total{pipeline="default",check="antispam"} 1',
  )
})

test.runIf(have('promtool'))("the metrics satisfy promtool, have file.d's three, and cap their labels", async () => {
  const rules = [{ name: 'vip', if: { op: 'equal', data: 'source_name', values: 'vip' }, threshold: -1 }]
  const daemon = await serve({ inputs: [UDP], checks: [limit(1, { rules, max_sources: 500 })], outputs: KEPT })
  const hostile = 'a"} 1\nfake{x="\\\x1b'
  await daemon.check([
    ...times(2, () => ({ source: hostile })),
    { source: 'vip' },
    ...times(5000, (index) => ({ source: `host${index}` })),
  ])
  await daemon.reload()
  const metrics = await daemon.get('/metrics')
  expect(await runProgram('promtool', ['check', 'metrics'], { input: metrics })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  })
  expect(metrics.match(/^breakwater_antispam_banned/gm)).toHaveLength(101)
  expect(metrics).not.toMatch(/^fake/m)
  expect(metrics).toMatch(/^breakwater_check_seconds_total\{pipeline="default",check="antispam"\} 0\.\d/m)
  expect(metrics).toMatch(/^breakwater_udp_kernel_drops_total\{.*\} 0$/m)
  for (const line of [
    'antispam_active{pipeline="default"} 1',
    'antispam_banned{pipeline="default",source_name="(others)"} 400',
    'antispam_exceptions_total{pipeline="default",name="vip"} 1',
    'check_untracked_total{pipeline="default",check="antispam"} 4501',
    'received_total{pipeline="default"} 5003',
  ]) {
    expect(metrics).toContain(`\nbreakwater_${line}\n`)
  }
})

test('every route answers as its OpenAPI description says', async () => {
  const storm = { storm: { storm_policy: 'A', storm_threshold: 0, react: 'immediate' } }
  const daemon = await serve({ inputs: [UDP], checks: [storm, { fuzzy: {} }], outputs: KEPT })
  const { paths, components } = await daemon.get('/openapi.json')
  const fits = (schema, value) => new Ajv({ strict: false }).validate({ ...schema, components }, value)
  const calls = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => [method, path, operation]),
  )
  expect(calls).toHaveLength(13)
  for (const [method, path, { requestBody, responses }] of calls) {
    const body = requestBody && (/scan|learn/.test(path) ? { data: prose(1) } : { source: 'a' })
    const answer = await daemon.call(method, path.replace('{name}', 'default').replace('{source}', 'a'), body)
    const [{ schema }] = Object.values(responses[200].content)
    expect([answer.status, fits(schema, answer.body), fits(schema, 5)], path).toEqual([200, true, false])
    if (requestBody) expect(fits(requestBody.content['application/json'].schema, body)).toBe(true)
  }
})

test.runIf(have('logger'))(
  'with no config it runs on loopback, and the command that it prints shows a ban',
  async ({ skip }) => {
    skip((await accepts(5514)) || (await accepts(7373)), 'a daemon is running on the default ports')
    const cwd = folderWith()
    const { seen, shows } = start(['serve'], { cwd })
    await shows('stderr', '| logger')
    const [, count, args] = /^ {2}seq (\d+) \| logger (.*)$/m.exec(seen.stderr)
    await runProgram('logger', args.split(' '), { input: 'x\n'.repeat(count) })
    await shows('stderr', 'banned 127.0.0.1')
    expect(breakwater(['bans']).stdout).toContain('127.0.0.1')
    expect(readFileSync(`${cwd}/state/data.mdb`, 'latin1')).toContain('127.0.0.1')
  },
)
