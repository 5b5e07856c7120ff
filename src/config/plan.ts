import type { Service } from '../checks/service.js'
import type { NoticeCatalog } from '../explain/notices.js'
import type { FirewallOptions } from '../firewall/options.js'
import type { InputKind } from '../inputs/kind.js'
import { DEFAULT_API } from '../lib/default-api.js'
import { type Endpoint, parseEndpoint } from '../lib/endpoint.js'
import type { NotifierKind } from '../notifiers/kind.js'
import type { Configured } from '../options/kind.js'
import { configured } from '../options/kind.js'
import type { OutputKind } from '../outputs/kind.js'
import type { RedisAddress } from '../state/redis/address.js'
import type { RedisOptions } from '../state/redis/options.js'
import type { Components } from './components.js'
import { servicesOf } from './components.js'
import type { Config, PipelineConfig } from './load.js'
import { serviceOptions } from './load.js'
import type { ParsedConfig } from './schema.js'

export interface PipelinePlan extends PipelineConfig {
  readonly name: string
  readonly inputs: readonly Configured<InputKind>[]
  readonly outputs: readonly Configured<OutputKind>[]
  readonly dropped: readonly Configured<OutputKind>[]
  /** In seconds. */
  readonly warnAfter: number | undefined
}

export interface ApiPlan {
  readonly listen: Endpoint
  readonly token?: string | undefined
  /** Whether the config has an `http` section. If not, the daemon keeps running when the API cannot listen. */
  readonly required: boolean
}

export interface RedisPlan {
  readonly address: RedisAddress
  readonly options: RedisOptions
  /** Whether the config has `local_state`. */
  readonly namesFolder: boolean
}

export interface ServicePlan {
  readonly service: Service
  readonly options: unknown
  /** Whether a check needs the service, or the config gives its options. */
  readonly needed: boolean
}

/** A config as the daemon runs it, with every default filled in and every secret resolved. */
export interface Plan {
  readonly components: Components
  readonly noticeCatalog: NoticeCatalog
  readonly state: string
  readonly redis: RedisPlan | undefined
  readonly api: ApiPlan
  readonly allow: readonly string[]
  readonly pipelines: readonly PipelinePlan[]
  readonly services: readonly ServicePlan[]
  readonly firewall: FirewallOptions
  readonly notices: readonly Configured<NotifierKind>[]
  readonly logFormat: ParsedConfig['log_format']
  readonly drainSeconds: number
  readonly warnings: readonly string[]
}

export function planOf(config: Config): Plan {
  const { components } = config
  const parsed = config.lookUp((all) => all)
  const pipelines = Array.from(config.pipelines, ([name, pipeline]): PipelinePlan => {
    const own = parsed.pipelines?.[name] ?? parsed
    return {
      name,
      ...pipeline,
      inputs: configured(components.inputs, own.inputs),
      outputs: configured(components.outputs, own.outputs),
      dropped: configured(components.outputs, own.dropped),
      warnAfter: own.warn_after,
    }
  })
  const neededByChecks = pipelines.flatMap(({ checks }) => checks.flatMap(({ kind }) => kind?.needs ?? []))
  return {
    components,
    noticeCatalog: config.notices,
    state: config.state,
    redis: config.redis && {
      address: config.redis,
      options: parsed.redis,
      namesFolder: parsed.local_state !== undefined,
    },
    services: servicesOf(components).map((service) => ({
      service,
      options: serviceOptions(service, parsed),
      needed: neededByChecks.includes(service) || (service.schema !== undefined && service.name in parsed),
    })),
    api: apiOf(parsed),
    allow: config.allow,
    pipelines,
    firewall: parsed.firewall,
    notices: configured(components.notifiers, parsed.notices),
    logFormat: parsed.log_format,
    drainSeconds: parsed.drain_timeout,
    warnings: [...config.warnings, ...config.daemonWarnings],
  }
}

function apiOf({ http }: Pick<ParsedConfig, 'http'>): ApiPlan {
  return http ? { ...http, required: true } : { listen: parseEndpoint(DEFAULT_API, ['http']), required: false }
}
