import { DEFAULT_MAX_SOURCES, KeyedTable } from '../../core/keyed-table.js'
import { counted } from '../../core/text.js'
import type { Detector } from './filters.js'
import type { Stanza } from './types.js'

/** A request that is exactly a minute old still counts, whatever its time was rounded to. */
const WINDOW_SECONDS = 60.0005

/** Limits each sender's subscription requests in a sliding minute. Refused ones count too. */
export class Subscriptions implements Detector {
  /** The times of the latest requests, oldest first. */
  readonly table = new KeyedTable<number[]>(DEFAULT_MAX_SOURCES, (times) => times.length)
  readonly #limit: number
  readonly #localOnly: boolean

  constructor(limit: number, localOnly: boolean) {
    this.#limit = limit
    this.#localOnly = localOnly
  }

  isSpam({ name, type, sender, fromLocal }: Stanza, { now }: { readonly now: number }): string | undefined {
    if (name !== 'presence' || type !== 'subscribe' || (this.#localOnly && !fromLocal)) return undefined
    this.table.sweepSome(2, (times) => now - (times.at(-1) ?? 0) <= WINDOW_SECONDS)
    const times = this.table.get(sender) ?? this.table.add(sender, []) ?? []
    times.push(now)
    while (now - (times[0] as number) > WINDOW_SECONDS) times.shift()
    if (times.length <= this.#limit) return undefined
    times.splice(0, times.length - this.#limit)
    return `more than ${counted(this.#limit, 'subscription request')} in a minute`
  }
}
