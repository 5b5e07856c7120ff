import { expect, onTestFinished } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { antispam, createGuard, manualClock, openSharedState } from '../../src/index.js'
import { parseRedisAddress } from '../../src/state/redis/address.js'
import { BanReplicator } from '../../src/state/redis/ban-replicator.js'
import { Claims } from '../../src/state/redis/claims.js'
import { RedisConnection } from '../../src/state/redis/connection.js'
import { CounterReplica } from '../../src/state/redis/counter-replica.js'
import { Feed } from '../../src/state/redis/feed.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'

function stateAt(url) {
  const state = openSharedState(url, { sync_interval: '1h' })
  onTestFinished(() => state.close())
  return state
}

pastLimit('Shared keys that a node remembers, for each table of a check', async (keys, sums) => {
  const state = stateAt(`redis://127.0.0.1:${await freePort()}`)
  const guard = createGuard({ checks: [antispam({ threshold: 9 })], state, clock: manualClock() })
  for (let number = 0; number <= keys; number++) guard.check({ source: String(number) })
  expect(state.status()).toMatchObject({ evicted: keys / 4, waiting: 0.75 * keys + 1 })
  const replica = new CounterReplica('key')
  for (let until = 1; until <= sums + 1; until++) replica.add('', 1, until, false)
  expect(replica.weight).toBe(sums)
})

pastLimit('Bans that wait for Redis', (bans) => {
  const held = new BanReplicator()
  for (let number = 0; number <= bans; number++) held.changed(String(number), false)
  expect(held.waiting).toBe(bans)
})

pastLimit('Notices that wait for Redis', async (notices) => {
  const claims = new Claims()
  const all = times(notices + 1, (number) =>
    claims.claim('guard', { type: 'banned', check: 'c', source: String(number), time: 0 }),
  )
  expect([claims.waiting, await all.at(-1)]).toEqual([notices, true])
})

pastLimit(
  'The feed',
  async (entries, changes) => {
    const connection = new RedisConnection(parseRedisAddress((await redis()).url), { prefix: 'p' })
    onTestFinished(() => connection.drop())
    const [writer, behind, further] = times(3, () => new Feed(connection))
    const read = (feed) => feed.read(async () => undefined)
    await read(further)
    // Redis trims whole nodes of up to 100 entries.
    for (let count = 0; count < 200; count++) await writer.write([['h', 'id']])
    await read(behind)
    await writer.write(Array(changes + 1).fill(['h', 'id']))
    for (let left = entries - 3; left > 0; left -= 1000)
      await Promise.all(times(Math.min(left, 1000), () => writer.write([['h', 'id']])))
    expect([await read(behind), await read(further)]).toEqual(['more', 'lost'])
  },
  have('redis-server'),
)

pastLimit(
  'An answer from Redis',
  async (seconds) => {
    const server = await redis()
    const state = stateAt(server.url)
    await state.sync()
    await server.call('CLIENT', 'PAUSE', (seconds + 2) * 1000)
    await state.sync()
    expect(state.status().problem).toContain('timed out')
    await server.call('PING')
    await state.sync()
    expect(state.status().problem).toBeUndefined()
  },
  have('redis-server'),
)
