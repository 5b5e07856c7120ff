import { createChecks } from '../config/check-entry.js'
import { CommandServices } from '../config/command-services.js'
import { servicesOf } from '../config/components.js'
import type { Config } from '../config/load.js'
import { stagesOf } from '../core/check-ids.js'
import { SystemClock } from '../core/clock.js'
import { Engine } from '../core/guard.js'
import { ConfigError } from '../lib/problem.js'
import type { CheckRecord, StateRecord } from '../state/backup-record.js'
import { isShared, restore, saveAll } from '../state/guard-state.js'
import type { RedisState } from '../state/redis/shared-state.js'
import { GlobalGuard } from './global-guard.js'

/**
 * Creates a guard for each pipeline. Redis holds summed counts while a store holds each check's own records, and the
 * config's checks convert between the two.
 */
async function guardsOf(config: Config): Promise<Map<string, Engine>> {
  const { pipelines, allow, components } = config
  const clock = new SystemClock()
  const operator = new GlobalGuard(clock, servicesOf(components))
  const services = new CommandServices(config, 'none')
  const guards = new Map([[operator.name, operator.guard]])
  for (const [name, { checks: entries, shadow }] of pipelines) {
    const { checks } = await createChecks(entries, services)
    guards.set(name, new Engine({ checks, allow, shadow, clock }))
  }
  return guards
}

export async function recordsInRedis(redis: RedisState, config: Config): Promise<CheckRecord[]> {
  const guards = await guardsOf(config)
  for (const [name, guard] of guards) redis.attach(name, guard)
  await redis.fetchAll()
  return [...guards].flatMap(([pipeline, guard]) => {
    guard.catchUp()
    return saveAll(guard).flatMap(({ check, time, sources }) =>
      sources.map((saved) => ({ pipeline, check, time, saved })),
    )
  })
}

/** Writes the shared records to Redis, and returns the records that are local to one node. */
export async function writeToRedis(
  redis: RedisState,
  config: Config,
  records: readonly StateRecord[],
): Promise<StateRecord[]> {
  const guards = await guardsOf(config)
  const stages = new Map(Array.from(guards, ([name, guard]) => [name, stagesOf(guard)]))
  const goesToRedis = (record: StateRecord): record is CheckRecord => {
    if ('offset' in record) return false
    const { pipeline, check, saved } = record
    const stage = stages.get(pipeline)?.get(check)
    if (!stage)
      throw new ConfigError(`the backup has the state of ${check} in the pipeline ${pipeline}, which the config lacks`)
    return isShared(stage, saved)
  }
  const shared = records.filter(goesToRedis)
  for (const [name, guard] of guards) {
    const own = shared.filter(({ pipeline }) => pipeline === name)
    const parts = own.map(({ check, time, saved }) => ({ check, time, sources: [saved] }))
    restore(
      guard,
      parts,
      own.reduce((latest, { time }) => Math.max(latest, time), 0),
      Date.now() / 1000,
    )
    redis.attach(name, guard)
  }
  await redis.publishAll()
  return records.filter((record) => !goesToRedis(record))
}
