import { hash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type { Cluster, Redis } from 'ioredis'
import { lazyPackage } from '../../lib/lazy.js'
import { messageOf } from '../../lib/text.js'
import { TimeSlicer } from '../../lib/time-slicer.js'
import type { RedisAddress } from './address.js'
import type { RedisOptions } from './options.js'

const FORMAT = 1
/**
 * Keys are spread over this many groups. A group shares a Cluster slot, so one script call can use many of its keys.
 */
const GROUPS = 64
const TIMEOUT_MILLISECONDS = 2000
/** The most that one sync sends: this many bans, this many claims, and this many keys of each table of counts. */
export const SYNC_BATCH_SIZE = 2000

/**
 * The letter in a Redis key that says what the key holds:
 * - `h`: a ban or an alarm (a `held` record)
 * - `f`: a fuzzy hash
 * - `t`: the totals of a counter key
 * - `e`: totals whose changes go to every node
 * - `p`: one node's contribution to the totals
 * - `n`: the claim on a notice
 */
export type KeyKind = 'h' | 'f' | 't' | 'e' | 'p' | 'n'

type Client = Redis | Cluster

const ioredis = lazyPackage<typeof import('ioredis')>('ioredis')

export class Script {
  readonly text: string
  readonly sha: string

  constructor(text: string) {
    this.text = text
    this.sha = hash('sha1', text)
  }
}

/** What a script gets for one item: its keys, and one argument. */
interface Item {
  readonly id: string
  readonly keys: readonly string[]
  readonly argument: string
}

/**
 * The connection to Redis. It is recreated after any failure, which discovers the new master and slots and discards
 * queued commands. This class never retries: the callers do, and their requests are idempotent.
 */
export class RedisConnection {
  /** Runs the work of building requests and merging replies. */
  readonly slicer = new TimeSlicer()
  readonly name: string
  readonly prefix: string
  readonly #address: RedisAddress
  readonly #options: RedisOptions
  #client: Promise<Client> | undefined

  constructor(address: RedisAddress, options: RedisOptions) {
    this.name = address.name
    this.prefix = `${options.prefix}:${FORMAT}:`
    this.#address = address
    this.#options = options
  }

  keyOf(kind: KeyKind, id: string): string {
    return `${this.prefix}{${groupOf(id)}}:${kind}:${id}`
  }

  client(): Promise<Client> {
    this.#client ??= this.#connect()
    return this.#client
  }

  drop(): void {
    this.#client?.then((client) => client.disconnect()).catch(() => undefined)
    this.#client = undefined
  }

  /** Runs a script on the items, in as few calls as their Cluster slots allow. Returns one result per item. */
  async each<Result>(script: Script, items: readonly Item[], perCall = 100): Promise<Result[]> {
    if (items.length === 0) return []
    const client = await this.client()
    const groups = new Map<number, number[]>()
    const calls: number[][] = []
    for (const [index, { id }] of items.entries()) {
      const group = client.isCluster ? groupOf(id) : 0
      const open = groups.get(group)
      if (open && open.length < perCall) open.push(index)
      else groups.set(group, calls[calls.push([index]) - 1] as number[])
    }
    const results: Result[] = []
    const call = async (indexes: readonly number[]): Promise<void> => {
      const own = indexes.map((index) => items[index] as Item)
      const keys = own.flatMap((item) => item.keys)
      const rest = [...keys, ...own.map(({ argument }) => argument)]
      const replies = (await client.evalsha(script.sha, keys.length, ...rest).catch((error: unknown) => {
        if (!messageOf(error).startsWith('NOSCRIPT')) throw error
        return client.eval(script.text, keys.length, ...rest)
      })) as Result[]
      for (const [at, index] of indexes.entries()) results[index] = replies[at] as Result
    }
    await Promise.all(calls.map((indexes) => this.slicer.run(() => call(indexes))))
    return results
  }

  /** Yields the ids of all keys of these kinds, a page at a time. An id may appear twice. */
  async *scan(kinds: readonly KeyKind[]): AsyncGenerator<(readonly [KeyKind, string])[]> {
    const client = await this.client()
    const start = new RegExp(`^\\{\\d+\\}:([${kinds.join('')}]):`)
    for (const server of client.isCluster ? (client as Cluster).nodes('master') : [client as Redis]) {
      if (server.status === 'wait') await server.connect()
      let cursor = '0'
      do {
        const [next, keys] = await server.scan(
          cursor,
          'MATCH',
          `${this.prefix}{*}:[${kinds.join('')}]:*`,
          'COUNT',
          2000,
        )
        cursor = next
        yield keys.flatMap((key) => {
          const [head, kind] = start.exec(key.slice(this.prefix.length)) ?? []
          return head ? [[kind as KeyKind, key.slice(this.prefix.length + head.length)] as const] : []
        })
      } while (cursor !== '0')
    }
  }

  async #connect(): Promise<Client> {
    const { Redis, Cluster } = ioredis()
    const { hosts, master, db } = this.#address
    const { username = this.#address.username, password = this.#address.password, ca, cert, key } = this.#options
    const tls = this.#address.tls ? { tls: { ca, cert, key } } : undefined
    const noRetries = { lazyConnect: true, retryStrategy: () => null, autoResendUnfulfilledCommands: false }
    const timeouts = {
      connectTimeout: TIMEOUT_MILLISECONDS,
      commandTimeout: TIMEOUT_MILLISECONDS,
      disconnectTimeout: 100,
    }
    const common = { ...noRetries, ...timeouts, ...tls, ...(username && { username }), ...(password && { password }) }
    if (master) {
      const { sentinel_password } = this.#options
      return connected(
        new Redis({
          ...common,
          db,
          name: master,
          sentinels: [...hosts],
          sentinelRetryStrategy: () => null,
          sentinelCommandTimeout: TIMEOUT_MILLISECONDS,
          ...(sentinel_password && { sentinelPassword: sentinel_password }),
          ...(tls && { enableTLSForSentinelMode: true, sentinelTLS: tls.tls }),
        }),
      )
    }
    if (hosts.length === 1) {
      const server = await connected(new Redis({ ...common, ...hosts[0], db }))
      // If the Redis user may not run INFO, the server is assumed not to be a Cluster.
      if (!(await server.info('cluster').catch(() => '')).includes('cluster_enabled:1')) return server
      server.disconnect()
    }
    if (db !== 0) throw new Error('a Cluster has no database but 0; use redis.prefix to keep nodes apart')
    return connected(
      new Cluster([...hosts], {
        lazyConnect: true,
        clusterRetryStrategy: () => null,
        maxRedirections: 4,
        // By default, ioredis resolves a host name and connects to the IP address, which no certificate matches.
        dnsLookup: (name, done) => done(null, name),
        redisOptions: common,
      }),
    )
  }
}

function groupOf(id: string): number {
  return crc32(id) % GROUPS
}

async function connected<Kind extends Client>(client: Kind): Promise<Kind> {
  // The rejection only says that the connection closed. The error event has the cause.
  let cause: unknown
  const note = (error: unknown): void => {
    cause ??= error
  }
  client.on('error', note).on('node error', note)
  let timer: NodeJS.Timeout | undefined
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error('it did not answer in time')), 3 * TIMEOUT_MILLISECONDS)
      client.connect().then(resolve, reject)
    })
    // If the server rejects the database number, ioredis continues in database 0. Selecting it again makes that an
    // error.
    const { db } = client.options as { db?: number }
    if (db) await client.select(db)
    return client
  } catch (error) {
    client.disconnect()
    throw cause ?? error
  } finally {
    clearTimeout(timer)
  }
}
