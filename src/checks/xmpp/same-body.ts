import { hash } from 'node:crypto'
import { ExpiringCounter } from '../../counting/expiring-counter.js'
import { type ElementTest, parseChildRule } from '../../formats/xmpp/child-rule.js'
import { isOtr, looksLikeFallback } from '../../formats/xmpp/fallback.js'
import { pluralize } from '../../lib/text.js'
import type { CountingDetector } from './detector.js'
import type { ParsedXmpp } from './options.js'
import type { Stanza } from './types.js'

type Options = ParsedXmpp['message-same-long-body']

/** Counts the copies of each long body, from any sender. Only digests are stored. */
export class SameBody implements CountingDetector {
  readonly counter: ExpiringCounter
  readonly #options: Options
  readonly #skips: readonly ElementTest[]

  constructor(options: Options) {
    this.counter = new ExpiringCounter('message-same-long-body', {
      capacity: options['counter-size-limit'],
      lifetime: options.lifetime,
    })
    this.#options = options
    this.#skips = options['skip-check-rules'].map(parseChildRule)
  }

  isSpam({ element, type, body }: Stanza, { now }: { readonly now: number }): string | undefined {
    const { 'body-size': size, 'number-limit': limit, 'skip-otr-check': skipOtr, strict } = this.#options
    // A room sends the same body to every occupant, and an error may quote the message that it bounces.
    if (body === undefined || body.length <= size || type === 'groupchat' || type === 'error') return undefined
    const marked = (skipOtr && isOtr(body)) || this.#skips.some((test) => test(element))
    if (marked && (!strict || looksLikeFallback(body))) return undefined
    const count = this.counter.add(hash('sha256', body, 'base64'), now)
    return count > limit ? `the same body was sent more than ${pluralize(limit, 'time')}` : undefined
  }
}
