import { hash } from 'node:crypto'
import { coarse, type Peers, type SharedCounts } from '../../core/replication.js'
import { type ElementTest, parseChildRule } from '../../formats/xmpp/child-rule.js'
import { isOtr, readsAsFallback } from '../../formats/xmpp/fallback.js'
import { KeyedTable } from '../../lib/keyed-table.js'
import { pluralize } from '../../lib/text.js'
import type { Detector } from './detector.js'
import type { ParsedXmpp } from './options.js'
import type { Stanza } from './types.js'

type Options = ParsedXmpp['message-same-long-body']

/** After its last sighting. Nearly every body is sent once, and each takes room in Redis. */
const SHARED_SECONDS = 3600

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
  #shared: SharedCounts | undefined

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
    if (lifetime === undefined) this.#shared?.addLasting(key, '', 1, now + SHARED_SECONDS)
    else this.#shared?.add(key, '', 1, coarse(now + lifetime, now))
    return this.#count(key, 1, now) > limit ? `the same body was sent more than ${pluralize(limit, 'time')}` : undefined
  }

  replicate(peers: Peers, id: string): void {
    this.#shared = peers.counts(id, {
      mergeCount: ({ key, amount, until }, { now }) => void (until > now && this.#count(key, amount, now)),
      clear: (key) => this.table.delete(key),
      publish: (counts, now) => {
        for (const [key, { count }] of this.table) counts.addLasting(key, '', count, now + SHARED_SECONDS)
      },
    })
  }

  #count(key: string, amount: number, now: number): number {
    const { lifetime } = this.#options
    const seen = this.table.get(key) ?? this.table.add(key, { count: 0, first: now, last: now })
    if (!seen) return 0
    if (lifetime !== undefined && now - seen.first > lifetime) Object.assign(seen, { count: 0, first: now })
    seen.last = now
    seen.count += amount
    return seen.count
  }
}
