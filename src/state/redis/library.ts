import type { Engine } from '../../core/guard.js'
import type { Sharing } from '../../core/sharing.js'
import { ATTACH } from '../../core/sharing.js'
import { ConfigError } from '../../lib/problem.js'
import { messageOf } from '../../lib/text.js'
import { parseOptions } from '../../options/schemas.js'
import { parseRedisAddress, type RedisAddress } from './address.js'
import { type SharedStateOptions, sharedStateSchema } from './options.js'
import { RedisState, type SharedStateStatus } from './shared-state.js'

/** A connection to Redis through which processes share their counts and bans. */
export interface SharedState extends Sharing {
  /** Syncs now, and resolves when this process has caught up or Redis has failed. Syncs also run automatically. */
  sync(): Promise<void>
  status(): SharedStateStatus
  /** Sends the remaining changes and disconnects. The open state keeps the process alive until this is called. */
  close(): Promise<void>
}

export const REDIS_STATES = new WeakMap<SharedState, RedisState>()

/**
 * Opens a state that is shared through Redis. This neither waits for Redis nor fails if it is down: see `status`.
 *
 * @example
 * const state = openSharedState('redis://127.0.0.1:6379')
 * const guard = createGuard({ checks: [antispam({ threshold: 3000 })], state })
 */
export function openSharedState(address: string, options: SharedStateOptions = {}): SharedState {
  const redis = new RedisState(addressFrom(address), parseOptions(sharedStateSchema, options))
  const state: SharedState = {
    sync: () => redis.settle(),
    status: () => redis.status(),
    close: () => redis.close(),
    [ATTACH](name, engine) {
      if (redis.has(name))
        throw new ConfigError(`this state already has a guard or counters named "${name}"; give each its own name`)
      redis.attach(name, engine as Engine)
    },
  }
  REDIS_STATES.set(state, redis)
  void redis.sync()
  return state
}

function addressFrom(text: string): RedisAddress {
  try {
    return parseRedisAddress(text)
  } catch (error) {
    throw new ConfigError(`the address ${messageOf(error).replace('a folder, ', '')}`)
  }
}
