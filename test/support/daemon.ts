import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { breakwater, folderWith, start } from './command.js'
import { eventually } from './peers.js'

/** No interval ends while a test runs. */
export const limit = (threshold, more) => ({ antispam: { threshold, maintenance_interval: '1000y', ...more } })
export const KEPT = [{ file: { path: 'kept.log' } }]
export const UDP = { syslog: { listen: 'udp://127.0.0.1:0' } }
export const TCP = { syslog: { listen: 'tcp://127.0.0.1:0' } }

/** Whether this system has the batched UDP path. */
export const haveBatchedUdp = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch)
/** The ways to receive UDP here: each one's name in `status`, and the value of `udp_path` that selects it. */
export const UDP_PATHS = [
  ...(haveBatchedUdp ? [{ path: 'batched', udp_path: 'auto' }] : []),
  { path: 'plain', udp_path: 'plain' },
]

export function writeConfig(cwd, config) {
  writeFileSync(
    join(cwd, 'config.json'),
    JSON.stringify({ drain_timeout: 2, ...config, http: { listen: '127.0.0.1:0', ...config.http } }),
  )
}

export function linesOf(path) {
  return existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []
}

/** Starts `breakwater serve` on free ports of loopback, and waits until it is ready. */
export async function serve(config, { cwd = folderWith(), token, ...options } = {}) {
  writeConfig(cwd, config)
  const process = start(['serve', '-c', 'config.json'], { cwd, ...options })
  await process.shows('stderr', 'ready at')
  const [, url] = /ready at (http:[^,]*)/.exec(process.seen.stderr)

  async function call(method, path, body, headers = {}) {
    const all = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body !== undefined && { 'content-type': 'application/json' }),
      ...headers,
    }
    const response = await new Promise((resolve, reject) => {
      request(url.replace('0.0.0.0', '127.0.0.1') + path, { method, headers: all, agent: false }, resolve)
        .on('error', reject)
        .end(typeof body === 'object' ? JSON.stringify(body) : body)
    })
    const answer = await text(response)
    return {
      status: response.statusCode,
      body: response.headers['content-type'].includes('json') ? JSON.parse(answer) : answer,
    }
  }
  const get = async (path) => (await call('GET', path)).body
  const { pipelines } = await get('/v1/status')

  return {
    ...process,
    cwd,
    url,
    call,
    get,
    /** Those of the inputs, in the order of the config. */
    ports: pipelines.flatMap(({ inputs }) => inputs.flatMap(({ name }) => Number(/:(\d+)$/.exec(name)?.[1]) || [])),
    pipeline: async () => (await get('/v1/status')).pipelines[0],
    banned: async () => (await get('/v1/bans')).bans.map(({ source }) => source).sort(),
    check: async (events, name = 'default') => (await call('POST', `/v1/pipelines/${name}/check`, events)).body,
    lines: (name = 'kept.log') => linesOf(join(cwd, name)),
    command: (...args) => breakwater([...args, '--url', url], { cwd }),
    async reload(next = config) {
      const outcomes = () => process.seen.stderr.match(/reloaded|reload was refused/g) ?? []
      const before = outcomes().length
      writeConfig(cwd, next)
      process.child.kill('SIGHUP')
      await eventually(outcomes).toHaveLength(before + 1)
      return outcomes().at(-1)
    },
    async end(signal = 'SIGTERM') {
      process.child.kill(signal)
      return process.exited
    },
  }
}
