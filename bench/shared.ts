import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { antispam, createGuard, type Guard, openSharedState } from 'breakwater'
import { Redis } from 'ioredis'
import { RateLimiterRedis } from 'rate-limiter-flexible'
import { atLeast, atMost, compare, median, type Row, scratch } from './measure.js'
import { accepts, freePort } from './ports.js'
import { type Server, startDaemon, startServer } from './servers.js'

const SOURCES = Array.from({ length: 1000 }, (_, index) => `service-${index}`)
const NEVER_REACHED = 1e9
const IN_FLIGHT = 100

async function redis(): Promise<
  Server & { readonly url: string; readonly client: Redis; info(name: string): Promise<number> }
> {
  const port = await freePort()
  const server = await startServer(
    ['redis-server', '--port', String(port), '--bind', '127.0.0.1', '--save', '', '--dir', scratch],
    () => accepts(port),
  )
  const client = new Redis(port, '127.0.0.1')
  return {
    ...server,
    client,
    url: `redis://127.0.0.1:${port}`,
    info: async (name) => Number(new RegExp(`\\n${name}:(\\d+)`).exec(await client.info())?.[1]),
    stop: () => client.quit().then(server.stop),
  }
}

/** Returns nanoseconds per check, over one second. The loop yields to the event loop, so the time includes syncs. */
async function checks(guard: Guard): Promise<number> {
  const start = performance.now()
  let calls = 0
  while (performance.now() - start < 1000) {
    for (const end = calls + 10_000; calls < end; calls++)
      if (guard.check({ source: SOURCES[calls % 1000] as string, data: 'a line' }).action !== 'pass')
        throw new Error('dropped')
    await nextTurn()
  }
  return ((performance.now() - start) * 1e6) / calls
}

export async function sharedSpeed(): Promise<Row[]> {
  const server = await redis()
  const state = openSharedState(server.url)
  const guardWith = (shared: object): Guard =>
    createGuard({ checks: [antispam({ threshold: NEVER_REACHED })], ...shared })
  const [shared, local] = [guardWith({ state }), guardWith({})]
  const limiter = new RateLimiterRedis({ storeClient: server.client, points: NEVER_REACHED, duration: 5 })
  const sharedChecks = (): Promise<number> => checks(shared).finally(state.sync)
  async function consumes(): Promise<number> {
    const start = performance.now()
    const work = async (_: unknown, first: number): Promise<void> => {
      for (let call = first; call < 30_000; call += IN_FLIGHT) await limiter.consume(SOURCES[call % 1000] as string)
    }
    await Promise.all(Array.from({ length: IN_FLIGHT }, work))
    return ((performance.now() - start) * 1e6) / 30_000
  }
  const [alone, peer] = [await compare(7, sharedChecks, () => checks(local)), await compare(7, sharedChecks, consumes)]
  const { problem, syncs } = state.status()
  await state.close()
  await server.stop()
  if (problem !== undefined || syncs < 50) throw new Error(`it did not keep syncing: ${problem}`)
  const work = '`guard.check` with a shared state, 1,000 sources'
  return [
    {
      work,
      ours: `${alone.ours.toFixed(0)} ns`,
      peer: `${alone.peer.toFixed(0)} ns, with a local state`,
      result: `${alone.ratio.toFixed(2)} times its time`,
      bound: atMost(alone.ratio, 2),
    },
    {
      work,
      ours: `${peer.ours.toFixed(0)} ns`,
      peer: `${(peer.peer / 1000).toFixed(1)} µs, rate-limiter-flexible on Redis`,
      result: `${(1 / peer.ratio).toFixed(0)} times as fast`,
      bound: atLeast(1 / peer.ratio, 20),
    },
  ]
}

/** Measures the CPU time, Redis memory and traffic that one active source costs in one sync. */
export async function sizing(): Promise<Row[]> {
  const count = 50_000
  const server = await redis()
  const state = openSharedState(server.url, { sync_interval: '1h' })
  const guard = createGuard({ checks: [antispam({ threshold: NEVER_REACHED, maintenance_interval: '1y' })], state })
  await state.sync()
  const empty = await server.info('used_memory')
  async function sync(events: number): Promise<[node: number, redis: number, bytes: number]> {
    for (let call = 0; call < count * events; call++)
      guard.check({ source: `10.1.${(call % count) >> 8}.${(call % count) & 255}` })
    const traffic = async (): Promise<number> =>
      (await server.info('total_net_input_bytes')) + (await server.info('total_net_output_bytes'))
    const [bytes, theirs, ours] = [await traffic(), server.cpuSeconds(), process.cpuUsage()]
    while (state.status().waiting > 0 && state.status().problem === undefined) await state.sync()
    const { user, system } = process.cpuUsage(ours)
    return [
      (user + system) / count,
      ((server.cpuSeconds() - theirs) * 1e6) / count,
      ((await traffic()) - bytes) / count,
    ]
  }
  const runs = [await sync(1), await sync(1), await sync(1), await sync(1), await sync(1)]
  const [node, shard, bytes] = [0, 1, 2].map((index) => median(runs.map((run) => run[index] as number))) as [
    number,
    number,
    number,
  ]
  const [, , busy] = await sync(100)
  const memory = ((await server.info('used_memory')) - empty) / count
  await state.close()
  await server.stop()
  return [
    {
      work: 'One active source in one sync',
      ours: `${node.toFixed(0)} µs of the node's CPU, ${shard.toFixed(0)} µs of Redis's; ${memory.toFixed(0)} bytes in Redis`,
      peer: '',
      result: '',
    },
    {
      work: 'Its traffic with 100 events',
      ours: `${busy.toFixed(0)} bytes`,
      peer: `${bytes.toFixed(0)} bytes, with one event`,
      result: `${(busy / bytes).toFixed(2)} times as much`,
      bound: atMost(busy / bytes, 1.1),
    },
  ]
}

/** Measures the time from a ban or unban request to one daemon until a second daemon's verdict changes. */
export async function spreadTime(): Promise<Row[]> {
  const server = await redis()
  const config = { state: server.url, checks: [] }
  const [first, second] = [await startDaemon(config), await startDaemon(config)]
  const call = async (port: number, method: string, path: string, body?: object): Promise<string> =>
    (
      await fetch(`http://127.0.0.1:${port}/v1/${path}`, {
        method,
        ...(body && { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } }),
      })
    ).text()
  const times: number[] = []
  for (let round = 0; round < 40; round++) {
    await sleep((round * 37) % 200)
    const [start, bans] = [performance.now(), round % 2 === 0]
    await (bans ? call(first.port, 'POST', 'bans', { source: 'pest' }) : call(first.port, 'DELETE', 'bans/pest'))
    for (
      let tries = 0;
      tries < 1000 &&
      (await call(second.port, 'POST', 'pipelines/default/check', { source: 'pest' })).includes('"drop"') !== bans;
      tries++
    )
      await sleep(5)
    times.push(performance.now() - start)
  }
  await Promise.all([first.stop(), second.stop()])
  await server.stop()
  const longest = Math.max(...times)
  return [
    {
      work: 'A ban or an unban reaches another daemon',
      ours: `${median(times).toFixed(0)} ms; ${longest.toFixed(0)} ms at most`,
      peer: '',
      result: '',
      bound: { should: 'always take under 1 s', holds: longest < 1000 },
    },
  ]
}
