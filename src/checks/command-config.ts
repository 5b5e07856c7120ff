import type { Check } from '../core/check.js'
import type { CheckKind } from './kind.js'
import type { Access, Service } from './service.js'

export interface StateFlags {
  readonly state?: string
  readonly config?: string
}

/** A command's view of a config: the checks, and the services, which are opened on demand. */
export interface CommandConfig {
  /** The state folder, or the address of Redis. */
  readonly stateName: string
  /** Returns a factory for the first check of this kind in each pipeline that has one, keyed by pipeline name. */
  checksOfKind<Made extends Check>(kind: CheckKind<unknown, Made>): Map<string, () => Promise<Made>>
  service<Value>(service: Service<Value>): Promise<Value | undefined>
  close(): Promise<void>
}

/** Opens the config of `-c`, with the state of `--state`. The command line passes this to the commands of a check. */
export type OpenConfig = (flags: StateFlags, access: Access) => Promise<CommandConfig>
