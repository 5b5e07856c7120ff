import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { Redis } from 'ioredis'
import { expect, onTestFinished } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { folderWith } from './command.js'
import { background, eventually, runProgram } from './peers.js'

/** A redis-server on loopback that keeps nothing on disk. */
export async function redis(args = [], { port = undefined, cwd = folderWith() } = {}) {
  const own = port ?? (await freePort())
  const server = background('redis-server', [...args, '--port', String(own), '--bind', '127.0.0.1', '--save', ''], {
    cwd,
  })
  await eventually(async () => (await accepts(own)) || server.output).toBe(true)
  return {
    port: own,
    url: `redis://127.0.0.1:${own}`,
    async call(...command) {
      const client = new Redis({ port: own, host: '127.0.0.1', retryStrategy: () => null, enableReadyCheck: false })
      return client.call(...command).finally(() => client.disconnect())
    },
    kill: () => server.child.kill('SIGKILL') && once(server.child, 'exit'),
  }
}

export async function redisCluster() {
  const masters = []
  for (let count = 0; count < 3; count++)
    masters.push(await redis(['--cluster-enabled', 'yes', '--cluster-port', String(await freePort())]))
  const created = await runProgram('redis-cli', [
    '--cluster',
    'create',
    ...masters.map(({ port }) => `127.0.0.1:${port}`),
    '--cluster-yes',
  ])
  expect(created.status, created.stdout).toBe(0)
  for (const { call } of masters) await eventually(() => call('CLUSTER', 'INFO')).toContain('cluster_state:ok')
  return { masters, url: masters[0].url }
}

/** A master, its replica and one Sentinel. */
export async function redisSentinel() {
  const master = await redis(['--repl-diskless-sync-delay', '0'])
  const replica = await redis(['--replicaof', '127.0.0.1', String(master.port)])
  await eventually(() => replica.call('INFO', 'replication')).toContain('master_link_status:up')
  const cwd = folderWith({
    'sentinel.conf': `sentinel monitor guard 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds guard 1000\nsentinel failover-timeout guard 3000\n`,
  })
  const sentinel = await redis(['sentinel.conf', '--sentinel'], { cwd })
  await eventually(async () => (await sentinel.call('SENTINEL', 'REPLICAS', 'guard')).flat()).toContain('ok')
  return { master, replica, url: `redis+sentinel://127.0.0.1:${sentinel.port}/guard` }
}

/** A way to a server that can lose the requests, or only the answers, without closing. */
export async function linkTo(port) {
  const link = { loses: undefined }
  const sockets = []
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1')
    for (const [from, to, lost] of [
      [near, far, ['all']],
      [far, near, ['all', 'answers']],
    ]) {
      sockets.push(from.setNoDelay())
      from.on('data', (chunk) => lost.includes(link.loses) || to.write(chunk))
      from.on('error', () => undefined).on('close', () => to.destroy())
    }
  })
  onTestFinished(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return Object.assign(link, { url: `redis://127.0.0.1:${server.address().port}` })
}
