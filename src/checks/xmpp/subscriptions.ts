import type { Peers, SharedCounts } from '../../core/replication.js'
import { DEFAULT_MAX_SOURCES, KeyedTable } from '../../lib/keyed-table.js'
import { pluralize } from '../../lib/text.js'
import type { Detector } from './detector.js'
import type { Stanza } from './types.js'

/** A request that is exactly a minute old still counts, whatever its time was rounded to. */
const WINDOW_SECONDS = 60.0005

/** Limits each sender's subscription requests in a sliding minute. Refused ones count too. */
export class Subscriptions implements Detector {
  /** The times of the latest requests, oldest first. */
  readonly table = new KeyedTable<number[]>(DEFAULT_MAX_SOURCES, (times) => times.length)
  readonly #limit: number
  readonly #localOnly: boolean
  #shared: SharedCounts | undefined

  constructor(limit: number, localOnly: boolean) {
    this.#limit = limit
    this.#localOnly = localOnly
  }

  isSpam({ name, type, sender, fromLocal }: Stanza, { now }: { readonly now: number }): string | undefined {
    if (name !== 'presence' || type !== 'subscribe' || (this.#localOnly && !fromLocal)) return undefined
    this.table.sweepSome(2, (times) => now - (times.at(-1) ?? 0) <= WINDOW_SECONDS)
    const times = this.table.get(sender) ?? this.table.add(sender, []) ?? []
    times.push(now)
    this.#shared?.add(sender, '', 1, Math.floor(now + WINDOW_SECONDS))
    while (now - (times[0] as number) > WINDOW_SECONDS) times.shift()
    if (times.length <= this.#limit) return undefined
    times.splice(0, times.length - this.#limit)
    return `more than ${pluralize(this.#limit, 'subscription request')} in a minute`
  }

  forget(sender: string): void {
    if (this.table.get(sender)) this.#shared?.reset(sender)
    this.table.delete(sender)
  }

  replicate(peers: Peers, id: string): void {
    this.#shared = peers.counts(
      id,
      {
        mergeCount: ({ key, amount, until }) => {
          const times = this.table.get(key) ?? this.table.add(key, []) ?? []
          for (let left = Math.min(amount, this.#limit); left > 0; left--) times.push(until - WINDOW_SECONDS)
          times.sort((a, b) => a - b).splice(0, times.length - this.#limit)
          return undefined
        },
        clear: (key) => this.table.delete(key),
        publish: (counts) => {
          for (const [sender, times] of this.table)
            for (const time of times) counts.add(sender, '', 1, Math.floor(time + WINDOW_SECONDS))
        },
      },
      true,
    )
  }
}
