import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../bench/ports.js'
import {
  antispam,
  createCounters,
  createGuard,
  fuzzy,
  manualClock,
  openFuzzyStorage,
  openSharedState,
  preset,
  reputation,
  storm,
  xmpp,
} from '../src/index.js'
import { folderWith } from './support/command.js'
import { edited, prose } from './support/mails.js'
import { certificate } from './support/peers.js'
import { have } from './support/programs.js'
import { linkTo, redis } from './support/redis.js'

const START = 1_800_000_000

function stateAt(url, options) {
  // Only the test syncs, so that what each node knows is certain.
  const state = openSharedState(url, { sync_interval: '1h', ...options })
  onTestFinished(() => state.close())
  return state
}

async function nodes(urls, checks, skews = []) {
  const all = urls.map((url, index) => {
    const [state, clock] = [stateAt(url), manualClock(START + (skews[index] ?? 0))]
    const guard = createGuard({ checks: checks(), state, clock })
    const send = (count, source = 'eve', data = '') =>
      Array.from({ length: count }, () => guard.check({ source, data })).filter(({ action }) => action === 'pass')
        .length
    return {
      state,
      clock,
      guard,
      send,
      counters: createCounters({ state, clock }),
      banned: () => guard.bans().map(({ source }) => source),
    }
  })
  const syncOnce = async () => {
    for (const { state } of all) await state.sync()
  }
  await syncOnce()
  return Object.assign(all, {
    syncOnce,
    sync: () => syncOnce().then(syncOnce).then(syncOnce),
    advance: (time) => all.map(({ clock, guard }) => [clock.advance(time), guard.tick()]),
    each: (read) => all.map(read),
  })
}

const three = async (checks, skews) => nodes(Array(3).fill((await redis()).url), checks, skews)
const limit =
  (threshold, interval = '1m') =>
  () => [antispam({ threshold, maintenance_interval: interval })]

describe.runIf(have('redis-server'))('processes that share a state', () => {
  test('overshoot a limit by no more than two syncs of what the others receive', async () => {
    const all = await three(limit(1000))
    const [perSync, count] = [30, 3]
    let passed = 0
    for (let round = 0; round < 60; round++) {
      for (const { send } of all) passed += send(perSync / count)
      await all.syncOnce()
    }
    expect(passed).toBeGreaterThanOrEqual(999)
    expect(passed).toBeLessThanOrEqual(1000 + (2 * perSync * (count - 1)) / count)
    expect(all.each(({ banned }) => banned())).toEqual([['eve'], ['eve'], ['eve']])
  })

  test('report a database that the server refuses, and do not use another', async () => {
    const server = await redis()
    const state = stateAt(`${server.url}/16`)
    await state.sync()
    expect([state.status().problem, await server.call('DBSIZE')]).toEqual([expect.stringContaining('DB index'), 0])
  })

  test('can close while the program goes on checking', async () => {
    const [{ state, send }] = await nodes([(await redis()).url], limit(1e9))
    let open = true
    send(1)
    const closed = state.close().then(() => {
      open = false
    })
    for (let turn = 0; open && turn < 1e6; turn++) await nextTurn(send(1))
    expect([open, state.status().problem]).toEqual([false, undefined])
    await closed
  })

  test('never ban a sender who is under the limit in all, with clocks two seconds apart', async () => {
    const all = await three(limit(100, '5s'), [0, 2, 1])
    for (let second = 0; second < 30; second++) {
      expect(all.each(({ send }) => send(6))).toEqual([6, 6, 6])
      await all.syncOnce()
      all.advance(1)
    }
    for (let second = 0; second < 4; second++) {
      all.each(({ send }) => send(25))
      await all.sync()
      all.advance(1)
    }
    expect(all.each(({ banned }) => banned())).toEqual([['eve'], ['eve'], ['eve']])
  })

  test('keep a ban on the nodes that the flood does not reach, and end it on all', async () => {
    const all = await three(limit(10))
    for (let minute = 0; minute < 3; minute++) {
      all[0].send(20)
      await all.sync()
      all.advance('1m')
      expect(all.each(({ banned }) => banned())).toEqual([['eve'], ['eve'], ['eve']])
    }
    all.advance('3m')
    expect(all.each(({ banned }) => banned())).toEqual([[], [], []])
  })

  test('lift a ban everywhere, and forget the counts that led to it', async () => {
    const { url } = await redis()
    const all = await nodes([url, url], limit(10))
    all[0].send(50)
    await all.sync()
    expect(all[1].guard.unban('eve')).toBe(true)
    await all.sync()
    const [late] = await nodes([url], limit(10))
    for (const { send, state } of [...all, late])
      expect([send(2), await state.sync(), send(1)]).toEqual([2, undefined, 1])
  })

  test('see a storm that is spread over them, with one alarm', async () => {
    const all = await three(() => [storm({ storm_policy: 'A', storm_threshold: 100, storm_round_duration: 60 })])
    all.each(({ send }) => send(40))
    await all.sync()
    all.advance('1m')
    expect(all[0].send(1)).toBe(0)
    await all.sync()
    expect(all.each(({ guard }) => guard.alarms().length)).toEqual([1, 1, 1])
    all.advance('1m')
    expect(all.each(({ guard, send }) => [guard.alarms().length, send(1)])).toEqual([
      [0, 1],
      [0, 1],
      [0, 1],
    ])
  })

  test('share counters with their expiry, lowering and grace', async () => {
    const all = await three(() => [])
    const values = async () => {
      await all.sync()
      return all.each(({ counters }) => counters.get('logins', 'k'.repeat(600)))
    }
    const [a, b, c] = all.each(({ counters }) =>
      Object.fromEntries(
        ['raise', 'lower', 'reset'].map((name) => [
          name,
          (options) => counters[name]('logins', 'k'.repeat(600), options),
        ]),
      ),
    )
    for (const node of [a, b, c]) node.raise({ keepSeconds: 64 })
    a.raise()
    expect(await values()).toEqual([4, 4, 4])
    b.lower()
    expect(await values()).toEqual([3, 3, 3])
    all.advance(64)
    expect(await values()).toEqual([1, 1, 1])
    c.reset({ graceSeconds: 10 })
    a.raise()
    expect([await values(), b.raise()]).toEqual([[0, 0, 0], 0])
    all.advance(10)
    b.raise()
    expect(await values()).toEqual([1, 1, 1])
  })

  test('ban for five failures, of which no node saw more than two', async () => {
    const all = await three(() => [preset('sshd')])
    const fail = (port) =>
      all[port % 3].send(1, 'host/sshd', `Failed password for root from 192.0.2.7 port ${port} ssh2`)
    for (const port of [1, 2, 3, 4]) fail(port)
    await all.sync()
    expect(all.each(({ banned }) => banned())).toEqual([[], [], []])
    fail(5)
    await all.sync()
    expect(all.each(({ guard }) => guard.bans().map(({ until }) => until - START))).toEqual([[3600], [3600], [3600]])
    all.advance('1h')
    await all.sync()
    for (const port of [6, 7, 8, 9, 10]) fail(port)
    await all.sync()
    expect(all.each(({ guard }) => guard.bans()[0].ban_number)).toEqual([2, 2, 2])
  })

  test('share the XMPP counters and known spammers', async () => {
    const all = await three(() => [
      xmpp({ local_domains: 'example.org', 'message-same-long-body': { 'number-limit': 3 } }),
    ])
    const subscribe = async (index) => {
      const passed = all[index % 3].send(1, 'eve@example.org', "<presence to='a@b' type='subscribe'/>")
      await all.sync()
      return passed
    }
    const passed = []
    for (let index = 0; index < 7; index++) passed.push(await subscribe(index))
    expect(passed).toEqual([1, 1, 1, 1, 1, 0, 0])
    for (const { guard } of all) expect(guard.spammers()).toMatchObject([{ count: 2, probability: 1, disabled: true }])
    all[2].guard.unban('eve@example.org')
    await all.sync()
    expect([all.each(({ guard }) => guard.spammers()), await subscribe(0)]).toEqual([[[], [], []], 1])

    const advert = `<message><body>${prose(1)}</body></message>`
    for (const [index, { send, state }] of all.entries()) {
      expect(send(1, `u${index}@b`, advert)).toBe(1)
      await state.sync()
    }
    expect(all[2].send(1, 'u9@b', advert)).toBe(0)
  })

  test('take a ban that all of them come to for one hit', async () => {
    const all = await three(() => [...limit(10)(), reputation({ from: { antispam: 0.3 } })])
    all.each(({ send }) => send(10))
    await all.sync()
    for (const { guard } of all) expect(guard.spammers()).toMatchObject([{ count: 1, probability: 0.3 }])
  })

  test('count a reporter once, whichever nodes it tells', async () => {
    const checks = []
    const all = await three(() => [checks[checks.push(reputation({ reporters_to_ban: 2 })) - 1]])
    for (const check of checks) check.report('eve', 'ada')
    all.advance(1)
    await all.sync()
    expect(all[0].guard.spammers()).toMatchObject([{ reporters: 1, probability: 0.1, banned: false }])
    checks[1].report('eve', 'bob')
    all.advance(1)
    await all.sync()
    expect(all.each(({ banned }) => banned())).toEqual([['eve'], ['eve'], ['eve']])
  })

  test('find what another has learned, and add up its weights', async () => {
    const { url } = await redis()
    const states = [stateAt(url), stateAt(url)]
    const storages = await Promise.all(states.map(openFuzzyStorage))
    for (const storage of storages) onTestFinished(() => storage.close())
    const checks = storages.map((storage) => fuzzy({ storage }))
    const weights = async () => {
      for (const state of states) await state.sync()
      return checks.map(
        (check) =>
          createGuard({ checks: [check] }).check({ source: 'a', data: edited(prose(1)) }).symbols[0]?.matches[0].weight,
      )
    }
    await Promise.all([...checks, ...checks].map((check) => check.add(prose(1), 1, 2)))
    expect(await weights()).toEqual([8, 8])
    await checks[0].delete(prose(1))
    expect(await weights()).toEqual([undefined, undefined])
  })

  test('count a batch once whose answer was lost', async () => {
    const server = await redis()
    const link = await linkTo(server.port)
    const [near, far] = await nodes([link.url, server.url], () => [])
    near.counters.raise('c', 'k')
    await near.state.sync()
    link.loses = 'answers'
    near.counters.raise('c', 'k')
    await near.state.sync()
    expect(near.state.status()).toMatchObject({ problem: expect.stringContaining('timed out'), waiting: 1 })
    far.counters.raise('c', 'k')
    await far.state.sync()
    expect(far.counters.get('c', 'k')).toBe(3)
    link.loses = undefined
    for (const { state } of [near, far]) await state.sync()
    expect([near.counters.get('c', 'k'), far.counters.get('c', 'k'), near.state.status().problem]).toEqual([
      3,
      3,
      undefined,
    ])
  })

  test('start without Redis, and put back what a restarted one has lost', async () => {
    const port = await freePort()
    const url = `redis://127.0.0.1:${port}`
    const all = await nodes([url, url], limit(10))
    expect([all[0].send(20), all[0].state.status().problem]).toEqual([9, expect.stringContaining('refused')])
    all.each(({ counters }) => counters.raise('c', 'k'))
    const first = await redis([], { port })
    await all.sync()
    await first.kill()
    await redis([], { port })
    await all.sync()
    const [late] = await nodes([url], limit(10))
    for (const { banned, counters } of [...all, late]) expect([banned(), counters.get('c', 'k')]).toEqual([['eve'], 2])
  })

  test('send what grows with the sources, and give each count an expiry', async () => {
    const server = await redis()
    const [{ send, state }] = await nodes([server.url], limit(1e9))
    const bytesFor = async (events) => {
      await server.call('CONFIG', 'RESETSTAT')
      for (let source = 0; source < 100; source++) send(events, `s${source}`)
      await state.sync()
      return Number(/total_net_input_bytes:(\d+)/.exec(await server.call('INFO', 'stats'))[1])
    }
    await bytesFor(1)
    expect(await bytesFor(1000)).toBeLessThan(1.1 * (await bytesFor(1)))
    const keys = await server.call('KEYS', '*')
    expect(keys.filter((key) => !key.startsWith('breakwater:1:'))).toEqual([])
    expect(await server.call('INFO', 'keyspace')).toContain(`keys=${keys.length},expires=${keys.length - 1},`)
  })

  test.runIf(have('openssl'))('connect with TLS and a password, and name a wrong one without showing it', async () => {
    const [cwd, port] = [folderWith(), await freePort()]
    certificate(cwd, 'redis')
    await redis(
      `--tls-port ${port} --tls-cert-file redis.crt --tls-key-file redis.key --tls-auth-clients no --requirepass p@ss`.split(
        ' ',
      ),
      { cwd },
    )
    const ca = readFileSync(join(cwd, 'redis.crt'), 'utf8')
    const problemOf = async (password, options) => {
      const state = stateAt(`rediss://:${password}@127.0.0.1:${port}/2`, options)
      await state.sync()
      return state.status().problem
    }
    expect(await problemOf('p%40ss', { ca })).toBeUndefined()
    expect(await problemOf('p%40ss')).toContain('certificate')
    expect(await problemOf('s3cret', { ca })).toMatch(/^(?!.*s3cret).*WRONGPASS/)
  })
})

test.each([
  ['http://a', 'redis://HOST'],
  ['redis://a:99999', 'port'],
  ['redis://a/x', "database's number"],
  ['redis+sentinel://a', "master's name"],
])('refuses the address %s', (address, cause) => {
  expect(() => openSharedState(address)).toThrow(cause)
})
