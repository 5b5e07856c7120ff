import type { Daemon } from '../daemon.js'
import type { RouteDescription } from './openapi.js'

export interface Call {
  /** The one parameter in the route's path, if it has one. */
  readonly parameter: string
  /** `?source=` stands for a source in the path, since a browser would take the name ".." for a step up. */
  readonly query: Readonly<Record<string, string | undefined>>
  readonly body: unknown
  readonly client: string
}

export interface Route extends RouteDescription {
  answer(daemon: Daemon, call: Call): unknown
}
