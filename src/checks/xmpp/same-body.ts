import { hash } from 'node:crypto'
import { KeyedTable } from '../../core/keyed-table.js'
import { counted } from '../../core/text.js'
import { type ElementTest, parseChildRule } from '../../formats/xmpp/child-rule.js'
import { isOtr, readsAsFallback } from '../../formats/xmpp/fallback.js'
import type { Detector } from './filters.js'
import type { ParsedXmpp } from './options.js'
import type { Stanza } from './types.js'

type Options = ParsedXmpp['message-same-long-body']

interface Sightings {
  count: number
  first: number
  last: number
}

/** Counts each long body, whoever sends it. Only digests are kept. */
export class SameBody implements Detector {
  readonly table: KeyedTable<Sightings>
  readonly #options: Options
  readonly #skips: readonly ElementTest[]

  constructor(options: Options) {
    this.table = new KeyedTable(options['counter-size-limit'], ({ last }) => last)
    this.#options = options
    this.#skips = options['skip-check-rules'].map(parseChildRule)
  }

  isSpam({ element, type, body }: Stanza, { now }: { readonly now: number }): string | undefined {
    const { 'body-size': size, 'number-limit': limit, 'skip-otr-check': skipOtr, strict, lifetime } = this.#options
    // A room sends one body to all, and an error may quote what it bounces.
    if (body === undefined || body.length <= size || type === 'groupchat' || type === 'error') return undefined
    const marked = (skipOtr && isOtr(body)) || this.#skips.some((test) => test(element))
    if (marked && (!strict || readsAsFallback(body))) return undefined
    const key = hash('sha256', body, 'base64')
    const seen = this.table.get(key) ?? this.table.add(key, { count: 0, first: now, last: now })
    if (!seen) return undefined
    if (lifetime !== undefined && now - seen.first > lifetime) Object.assign(seen, { count: 0, first: now })
    seen.last = now
    return ++seen.count > limit ? `the same body was sent more than ${counted(limit, 'time')}` : undefined
  }
}
