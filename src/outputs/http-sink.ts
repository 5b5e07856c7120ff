import { request as httpRequest, type IncomingMessage, type RequestOptions, validateHeaderValue } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { Rejected, type Sink } from './queue.js'

const ANSWER_MILLISECONDS = 15_000
/** Statuses that mean the request itself is invalid. A wrong token or path may still be fixed, so those are retried. */
const PERMANENT_FAILURES = [400, 413, 415, 422]

interface WebTarget {
  readonly url: string
  readonly headers: Readonly<Record<string, string>>
  readonly ca?: string | undefined
}

interface BatchShape {
  readonly batch: number
  readonly type: string
  join(batch: readonly Buffer[]): Buffer
}

/** Each item is one line of JSON. */
export const asLines = (batch: number, type = 'application/x-ndjson'): BatchShape => ({
  batch,
  type,
  join: (items) => Buffer.concat(items),
})
export const asArray = (batch: number): BatchShape => ({
  batch,
  type: 'application/json',
  join: (items) => Buffer.from(`[${items.join(',')}]`),
})

export function send(url: URL, options: RequestOptions, body?: Buffer | string): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(
      url,
      { timeout: ANSWER_MILLISECONDS, ...options },
      resolve,
    )
    request
      .on('timeout', () => request.destroy(new Error('no answer in time')))
      .on('error', reject)
      .end(body)
  })
}

/** Posts each batch. Redirects are not followed, because that would send the headers to another address. */
export class HttpSink implements Sink {
  readonly name: string
  readonly batch: number
  readonly #url: URL
  readonly #options: RequestOptions
  readonly #shape: BatchShape
  readonly #closing = new AbortController()

  constructor(kind: string, { url, headers, ca }: WebTarget, shape: BatchShape) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new Error(`the url of ${kind} is not a valid http:// or https:// address`)
    for (const [name, value] of Object.entries(headers)) validateHeaderValue(name, value)
    this.#url = new URL(url)
    // The name omits the URL's path, because a webhook's path is often a secret.
    this.name = `${kind} ${this.#url.origin}`
    this.batch = shape.batch
    this.#shape = shape
    this.#options = {
      method: 'POST',
      headers: { 'content-type': shape.type, ...headers },
      signal: this.#closing.signal,
      ...(ca && { ca }),
    }
  }

  async send(batch: readonly Buffer[]): Promise<void> {
    const { statusCode = 0 } = (await send(this.#url, this.#options, this.#shape.join(batch)))
      .on('error', () => undefined)
      .resume()
    if (statusCode >= 200 && statusCode < 300) return
    throw new (PERMANENT_FAILURES.includes(statusCode) ? Rejected : Error)(`the receiver answered ${statusCode}`)
  }

  close(): void {
    this.#closing.abort()
  }
}
