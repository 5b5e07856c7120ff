import { SlidingWindowCounter } from '../../counting/sliding-window-counter.js'
import { pluralize } from '../../lib/text.js'
import type { CountingDetector } from './detector.js'
import type { Stanza } from './types.js'

/** The extra half millisecond makes a request that is exactly a minute old count, however its time was rounded. */
const WINDOW_SECONDS = 60.0005

/** Limits each sender's subscription requests in a sliding window of one minute. Refused requests count too. */
export class Subscriptions implements CountingDetector {
  readonly counter: SlidingWindowCounter
  readonly #reason: string
  readonly #localOnly: boolean

  constructor(id: string, limit: number, localOnly: boolean) {
    this.counter = new SlidingWindowCounter(id, { seconds: WINDOW_SECONDS, limit, everywhere: true })
    this.#reason = `more than ${pluralize(limit, 'subscription request')} in a minute`
    this.#localOnly = localOnly
  }

  isSpam({ name, type, sender, fromLocal }: Stanza, { now }: { readonly now: number }): string | undefined {
    if (name !== 'presence' || type !== 'subscribe' || (this.#localOnly && !fromLocal)) return undefined
    return this.counter.exceeds(sender, now) ? this.#reason : undefined
  }
}
