import type * as z from 'zod'
import type { Check, NoticeContext } from '../core/check.js'
import type { Clock } from '../core/clock.js'
import type { Logger } from '../lib/logger.js'
import type { Metric } from '../lib/metric.js'
import type { Prepared } from '../lib/reload.js'
import type { RedisState } from '../state/redis/shared-state.js'

/** Something that the checks of all pipelines share, such as a storage. A check's kind lists it in `needs`. */
export interface Service<Value = unknown, Options = unknown> {
  /** The service's key at the top level of a config, and in the daemon's status. */
  readonly name: string
  /** The service's options, if it has any. A config that gives them opens the service even if no check needs it. */
  readonly schema?: z.ZodType<Options>
  readonly description?: string
  readonly metrics?: readonly Metric[]
  /** A JSON Schema of the service's status, for the OpenAPI description. */
  readonly statusSchema?: object
  readonly backup?: ServiceBackup<Value>
  /** Creates a check that runs outside all pipelines, so that its state is stored and shared like any other. */
  createGlobalCheck?(): Check
  openInDaemon(host: DaemonHost): Promise<RunningService<Value, Options>>
  /** Without this method, the checks of a command such as `replay` get undefined for the service. */
  openInCommand?(host: CommandHost<Options>): Promise<OpenService<Value>>
}

/** Returns the value of a service, or undefined if that service is not running. */
export type Services = <Value>(service: Service<Value>) => Value | undefined

export const NO_SERVICES: Services = () => undefined

export function servicesFrom(values: Iterable<readonly [Service, unknown]>): Services {
  const byService = new Map(values)
  return <Value>(service: Service<Value>) => byService.get(service) as Value | undefined
}

export interface OpenService<Value> {
  readonly value: Value
  close?(): Promise<void>
}

export interface RunningService<Value = unknown, Options = unknown> extends OpenService<Value> {
  /** Called at the start and at each reload. */
  prepare?(options: Options): Promise<Prepared>
  /** Called several times a second. It must not reject. */
  maintain?(): Promise<void>
  status?(): ServiceStatus
}

export interface ServiceStatus {
  /** A problem makes the daemon's status `degraded`. */
  readonly problem?: string | undefined
}

/** The status of each service, by its name. A service with a status adds its key to this interface. */
// biome-ignore lint/suspicious/noEmptyInterface: services extend it through declaration merging
export interface ServiceStatuses {}

export interface DaemonHost {
  readonly clock: Clock
  readonly log: Logger
  /** The state folder, or the connection to Redis. */
  readonly state: string | RedisState
  /** Set for a service that has `createGlobalCheck`. */
  readonly globalCheck: GlobalCheck | undefined
}

export interface GlobalCheck {
  readonly check: Check
  readonly notify: NoticeContext['notify']
  /** Unbans a source in this check alone, on every node. */
  unban(source: string): boolean
}

/** What a command may do with stored data. With `none`, nothing is opened and the service seems empty. */
export type Access = 'none' | 'read' | 'write'

export interface CommandHost<Options> {
  readonly access: Access
  /** Secrets and files in these options have not been read. */
  readonly options: Options
  /** Returns the state folder, or a new connection to Redis that the service must close. */
  openState(): string | RedisState
}

/** How a service takes part in `state export` and `state import`. */
export interface ServiceBackup<Value, Item = unknown> {
  /** Each item is a line of JSON with this one key. */
  readonly key: string
  readonly noun: readonly [singular: string, plural: string]
  /** Returns undefined if the service has never stored anything. */
  exportItems(value: Value): Iterable<object> | undefined
  /** Throws if the item is damaged. Every line is parsed before anything is imported. */
  parseItem(json: unknown): Item
  importItems(value: Value, items: readonly Item[]): Promise<void>
}
