import type { Access, OpenService, Service } from '../checks/service.js'
import { RedisState } from '../state/redis/shared-state.js'
import type { CreateContext } from './check-entry.js'
import type { Config } from './load.js'
import { serviceOptions } from './load.js'

/** Opens the services of a config for a CLI command. Each service is opened once, on first use. */
export class CommandServices implements CreateContext {
  readonly #config: Config
  readonly #access: Access
  readonly #opened = new Map<Service, OpenService<unknown> | undefined>()

  constructor(config: Config, access: Access) {
    this.#config = config
    this.#access = access
  }

  readonly service = async <Value>(service: Service<Value>): Promise<Value | undefined> => {
    if (!this.#opened.has(service)) this.#opened.set(service, await this.#open(service))
    return this.#opened.get(service)?.value as Value | undefined
  }

  async close(): Promise<void> {
    for (const opened of this.#opened.values()) await opened?.close?.()
  }

  async #open(service: Service): Promise<OpenService<unknown> | undefined> {
    const config = this.#config
    return service.openInCommand?.({
      access: this.#access,
      options: serviceOptions(service, config.parsed),
      openState: () => connectToRedis(config) ?? config.state,
    })
  }
}

/** Returns undefined for a config whose state is in a folder. */
export function connectToRedis({ redis, lookUp }: Config): RedisState | undefined {
  return (
    redis &&
    new RedisState(
      redis,
      lookUp((parsed) => parsed.redis),
    )
  )
}
