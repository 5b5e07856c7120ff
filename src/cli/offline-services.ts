import { resolve } from 'node:path'
import { HashStore } from '../checks/fuzzy/hash-store.js'
import { createFuzzyIo } from '../checks/fuzzy/io/fuzzy-io.js'
import { LmdbBackend } from '../checks/fuzzy/io/lmdb-backend.js'
import { RedisBackend } from '../checks/fuzzy/io/redis-backend.js'
import type { HashBackend } from '../checks/fuzzy/storage.js'
import type { Services } from '../checks/kinds.js'
import { type Config, loadConfig } from '../config/load.js'
import { SystemClock } from '../core/clock.js'
import { ConfigError } from '../lib/problem.js'
import { messageOf } from '../lib/text.js'
import { ConfigFile } from '../options/config-file.js'
import { isRedisAddress, parseRedisAddress } from '../state/redis/address.js'
import { RedisState } from '../state/redis/shared-state.js'
import { readConfig } from './read-config.js'

export interface StateFlags {
  readonly state?: string
  readonly config?: string
}

export interface OpenHashes {
  readonly store: HashStore
  readonly backend: HashBackend | undefined
  readonly services: Services
}

type Access = 'none' | 'read' | 'write'

export const defaultConfig = (): Config => loadConfig(new ConfigFile('default', Buffer.from('fuzzy:')))

/** The config of `-c`, with the state of `--state`. */
export async function configWithState({ config: path, state }: StateFlags): Promise<Config> {
  const config = path === undefined ? defaultConfig() : await readConfig(path)
  if (state === undefined) return config
  if (!isRedisAddress(state)) return { ...config, state: resolve(state), redis: undefined }
  try {
    return { ...config, redis: parseRedisAddress(state) }
  } catch (error) {
    throw new ConfigError(`--state ${messageOf(error)}`)
  }
}

export function redisOf({ redis, lookUp }: Config): RedisState | undefined {
  return (
    redis &&
    new RedisState(
      redis,
      lookUp((parsed) => parsed.redis),
    )
  )
}

/** The embedded storage, for a command. Only to `write` makes it, and with `none` it is left closed and seems empty. */
export async function openHashes(config: Config, access: Access): Promise<OpenHashes> {
  const backend = access === 'none' ? undefined : await openBackend(config, access)
  const store = new HashStore(new SystemClock(), backend)
  store.retention = config.retention
  return { store, backend, services: { fuzzy: createFuzzyIo(() => store) } }
}

async function openBackend(config: Config, access: Access): Promise<HashBackend | undefined> {
  const redis = redisOf(config)
  if (!redis)
    return access === 'write' || LmdbBackend.existsIn(config.state)
      ? LmdbBackend.open(config.state, access === 'read')
      : undefined
  const backend = new RedisBackend(redis, access === 'read')
  if (access === 'read') await redis.fetchAll().finally(() => redis.close())
  return Object.assign(backend, { close: () => redis.close() })
}
