import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { limit, serve } from '../support/daemon.js'
import { edited, mail, prose } from '../support/mails.js'
import { eventually, webReceiver } from '../support/peers.js'
import { have } from '../support/programs.js'
import { linkTo, redis, redisCluster, redisSentinel } from '../support/redis.js'

const events = (count, source) => Array.from({ length: count }, () => ({ source }))
const failure = (port, address = '192.0.2.7') => ({
  source: 'host/sshd',
  data: `Failed password for root from ${address} port ${port} ssh2`,
})

async function daemons(urls) {
  const hook = await webReceiver()
  const configFor = (state) => ({
    state,
    notices: [{ webhook: { url: hook.url } }],
    pipelines: {
      default: { checks: [limit(100)] },
      ssh: { checks: [{ preset: 'sshd' }] },
      mail: { inputs: [{ rspamd: { listen: '127.0.0.1:0' } }], checks: [{ fuzzy: {} }] },
    },
  })
  const all = await Promise.all(urls.map((url) => serve(configFor(url))))
  return {
    all,
    configFor,
    told: () =>
      hook.taken
        .map(({ body }) => JSON.parse(body))
        .map(({ type, source }) => `${type} ${source}`)
        .sort(),
    bannedOnAll: (sources, those = all) =>
      eventually(() => Promise.all(those.map(({ banned }) => banned()))).toEqual(those.map(() => sources)),
    /** Until each has synced a few more times. */
    async synced(those = all) {
      for (const { get } of those) {
        const { syncs } = (await get('/v1/status')).redis
        await eventually(async () => (await get('/v1/status')).redis.syncs).toBeGreaterThan(syncs + 2)
      }
    },
  }
}

/** Innocent senders, on every node, until it is stopped. Each of their events must pass. */
function load(all) {
  let [running, sent] = [true, 0]
  const work = Promise.all(
    all.map(async ({ check }) => {
      for (let round = 0; running && round < 5000; round++) {
        const verdicts = await check(Array.from({ length: 20 }, () => ({ source: `user ${sent++ >> 2}` })))
        expect(verdicts.filter(({ action }) => action !== 'pass')).toEqual([])
        await sleep(20)
      }
    }),
  )
  work.catch(() => undefined)
  const stop = () => {
    running = false
    return work
  }
  onTestFinished(() => void stop().catch(() => undefined))
  return stop
}

describe.runIf(have('redis-server', 'redis-cli'))('daemons that share a state', { timeout: 120_000 }, () => {
  test('act as one on a Cluster of three masters', async () => {
    const { url, masters } = await redisCluster()
    const { all, told, bannedOnAll, synced } = await daemons([url, url, url])
    for (const { check } of all) await check([...events(30, 'calm'), ...events(40, 'flood')])
    for (const port of [1, 2, 3, 4, 5]) await all[port % 3].check(failure(port), 'ssh')
    await bannedOnAll(['192.0.2.7', 'flood'])
    for (const { check } of all)
      expect((await check([{ source: 'flood' }, { source: 'calm' }])).map(({ action }) => action)).toEqual([
        'drop',
        'pass',
      ])

    const post = async ({ ports }, path, body) =>
      (
        await fetch(`http://127.0.0.1:${ports[0]}${path}`, {
          method: 'POST',
          body,
          headers: { flag: '1', weight: '10' },
        })
      ).json()
    await post(all[0], '/fuzzyadd', mail(prose(1)))
    await eventually(() => post(all[1], '/checkv2', mail(edited(prose(1))))).toMatchObject({ action: 'reject' })

    await all[2].call('DELETE', '/v1/bans/flood')
    await all[1].call('POST', '/v1/bans', { source: 'pest' })
    await bannedOnAll(['192.0.2.7', 'pest'])
    await all[0].check(Array.from({ length: 100 }, (_, index) => ({ source: `user ${index}` })))
    await synced()
    await eventually(told).toEqual(['banned 192.0.2.7', 'banned flood', 'banned pest', 'unbanned flood'])
    for (const { call } of masters) expect(await call('DBSIZE')).toBeGreaterThan(10)
  })

  test('lose no ban and count nothing twice when Redis is killed, a link is cut and a node is killed', async () => {
    const first = await redis()
    const link = await linkTo(first.port)
    const { all, told, bannedOnAll, synced, configFor } = await daemons([first.url, first.url, link.url])
    const [a, b, c] = all
    const stop = load(all)
    for (const { check } of all) await check(events(33, 'calm'))
    await a.check(events(100, 'before'))
    await bannedOnAll(['before'])
    // A node whose claim to a notice is under way when Redis dies gives that notice too.
    await synced()

    await first.kill()
    await eventually(() => b.get('/healthz')).toEqual({ status: 'degraded' })
    expect(await b.get('/metrics')).toContain('redis_up 0')
    await b.check(events(100, 'during'))
    await redis([], { port: first.port })
    await bannedOnAll(['before', 'during'])
    await synced()

    link.loses = 'all'
    await a.call('DELETE', '/v1/bans/before')
    await c.check(events(100, 'cut off'))
    await eventually(() => c.get('/healthz')).toEqual({ status: 'degraded' })
    link.loses = undefined
    await bannedOnAll(['cut off', 'during'])
    await stop()

    await b.end('SIGKILL')
    await a.call('DELETE', '/v1/bans/during')
    await a.check(events(100, 'meanwhile'))
    const back = [a, await serve(configFor(first.url), { cwd: b.cwd }), c]
    await bannedOnAll(['cut off', 'meanwhile'], back)
    await synced(back)
    await eventually(told).toEqual([
      'banned before',
      'banned cut off',
      'banned during',
      'banned meanwhile',
      'unbanned before',
      'unbanned during',
    ])
    await back[1].check({ source: 'calm' })
    await bannedOnAll(['calm', 'cut off', 'meanwhile'], back)
  })

  test('go on through a failover of Sentinel', async () => {
    const { url, master, replica } = await redisSentinel()
    const { all, bannedOnAll, synced } = await daemons([url, url])
    const stop = load(all)
    for (const { check } of all) await check(events(49, 'calm'))
    await all[0].check(events(100, 'before'))
    await master.kill()
    await all[1].check(events(100, 'during'))
    await bannedOnAll(['before', 'during'])
    await synced()
    await stop()
    expect(await replica.call('INFO', 'replication')).toContain('role:master')
    await bannedOnAll(['before', 'during'])
    await all[0].check(events(2, 'calm'))
    await bannedOnAll(['before', 'calm', 'during'])
  })

  test('may be started from one folder', async () => {
    const config = { state: (await redis()).url, checks: [limit(2)] }
    const first = await serve(config)
    const second = await serve(config, { cwd: first.cwd })
    await first.check(events(2, 'flood'))
    await eventually(second.banned).toEqual(['flood'])
  })
})
