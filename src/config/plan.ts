import { type StorageOptions, storageSchema } from '../checks/fuzzy/storage-options.js'
import type { FirewallOptions } from '../firewall/options.js'
import { ANSWERING_INPUTS, type InputOptions } from '../inputs/options.js'
import { DEFAULT_API } from '../lib/default-api.js'
import { type Endpoint, parseEndpoint } from '../lib/endpoint.js'
import type { NotifierOptions } from '../notifiers/options.js'
import type { OutputOptions } from '../outputs/options.js'
import type { RedisAddress } from '../state/redis/address.js'
import type { RedisOptions } from '../state/redis/options.js'
import type { Config, Parsed, PipelineConfig } from './load.js'

export interface PipelinePlan extends PipelineConfig {
  readonly name: string
  readonly inputs: readonly InputOptions[]
  readonly outputs: readonly OutputOptions[]
  readonly dropped: readonly OutputOptions[]
  /** Seconds. */
  readonly warnAfter: number | undefined
}

export interface ApiPlan {
  readonly listen: Endpoint
  readonly token?: string | undefined
  /** Whether the config asks for it. If not, the daemon can do without. */
  readonly required: boolean
}

export interface RedisPlan {
  readonly address: RedisAddress
  readonly options: RedisOptions
  /** Whether the config has `local_state`. */
  readonly namesFolder: boolean
}

/** A config as the daemon runs it: with every default filled in and every secret looked up. */
export interface Plan {
  readonly state: string
  readonly redis: RedisPlan | undefined
  readonly api: ApiPlan
  readonly allow: readonly string[]
  readonly pipelines: readonly PipelinePlan[]
  readonly fuzzyStorage: StorageOptions
  readonly needsHashes: boolean
  readonly firewall: FirewallOptions
  readonly notices: readonly NotifierOptions[]
  readonly logFormat: Parsed['log_format']
  readonly drainSeconds: number
  readonly warnings: readonly string[]
}

export function planOf(config: Config): Plan {
  const parsed = config.lookUp((all) => all)
  const pipelines = Array.from(config.pipelines, ([name, pipeline]): PipelinePlan => {
    const { inputs = [], outputs = [], dropped = [], warn_after: warnAfter } = parsed.pipelines?.[name] ?? parsed
    return { name, ...pipeline, inputs, outputs, dropped, warnAfter }
  })
  const uses = ({ checks }: PipelinePlan, ...kinds: string[]): boolean =>
    checks.some(({ name }) => kinds.includes(name))
  // One that reads a log for its bans has no need to pass it on.
  const deadEnds = pipelines.filter(
    (each) =>
      each.inputs.some(({ kind }) => !ANSWERING_INPUTS.includes(kind)) &&
      each.outputs.length === 0 &&
      !uses(each, 'preset', 'workflow'),
  )
  const toothless = !parsed.firewall.use && pipelines.some((each) => uses(each, 'preset') && !each.shadow)
  return {
    state: config.state,
    redis: config.redis && {
      address: config.redis,
      options: parsed.redis,
      namesFolder: parsed.local_state !== undefined,
    },
    fuzzyStorage: parsed.fuzzy_storage ?? storageSchema.parse({}),
    needsHashes: parsed.fuzzy_storage !== undefined || pipelines.some((each) => uses(each, 'fuzzy')),
    api: apiOf(parsed),
    allow: config.allow,
    pipelines,
    firewall: parsed.firewall,
    notices: parsed.notices ?? [],
    logFormat: parsed.log_format,
    drainSeconds: parsed.drain_timeout,
    warnings: [
      ...config.warnings,
      ...(toothless
        ? ['the bans of presets are only listed and announced; to enforce them, add firewall: nftables']
        : []),
      ...deadEnds.map(({ name }) => `the pipeline ${name} has no outputs, so what passes goes nowhere`),
    ],
  }
}

function apiOf({ http }: Pick<Parsed, 'http'>): ApiPlan {
  return http ? { ...http, required: true } : { listen: parseEndpoint(DEFAULT_API, ['http']), required: false }
}
