export interface RouteDescription {
  readonly method: 'get' | 'post' | 'delete'
  readonly path: string
  readonly summary: string
  /** Needs no token. */
  readonly open?: true
  /** A zod schema or a JSON Schema. */
  readonly body?: object
  /** A JSON Schema. A route without one answers in plain text. */
  readonly result?: object
  readonly errors?: Readonly<Record<number, string>>
}

export interface Call {
  /** The one parameter in the route's path, if it has one. */
  readonly parameter: string
  /** `?source=` stands for a source in the path, since a browser would take the name ".." for a step up. */
  readonly query: Readonly<Record<string, string | undefined>>
  readonly body: unknown
  readonly client: string
}

/** A route of the HTTP API. `Host` is what the route may use of the daemon. */
export interface Route<Host> extends RouteDescription {
  answer(host: Host, call: Call): unknown
}

export class HttpError extends Error {
  readonly statusCode: number

  constructor(statusCode: number, message: string) {
    super(message)
    this.statusCode = statusCode
  }
}
