import type { Ban, Check, CheckContext, Drop, SavedSource } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { Flood, type SavedFlood } from '../../core/flood.js'
import { parseSender, SenderMap, senderKey } from '../../core/sender-map.js'

export const MAX_BANS = 100_000

interface Entry {
  readonly flood: Flood
  /** A deadline and not a timer: it outlives a restart, and Node's timers overflow at 25 days. */
  readonly until: number | undefined
}

interface SavedEntry {
  readonly flood: SavedFlood
  readonly until?: number | undefined
}

/** Bans that someone has asked for: of an address, a network or a source name, for a time or until lifted. */
export class BanList implements Check {
  readonly name = 'ban'
  readonly #entries = new Map<string, Entry>()
  readonly #covering = new SenderMap<Entry>([])
  #nextEnd = Number.POSITIVE_INFINITY

  /** Banning a sender again gives it the new deadline. Returns nothing if the list is full. */
  ban(sender: string, reason: string, seconds: number | undefined, context: CheckContext): Ban | undefined {
    const known = this.#entries.get(keyFor(sender))
    if (!known && this.#entries.size >= MAX_BANS) return undefined
    const flood = known?.flood ?? Flood.begin(sender, { reason }, context)
    const entry = { flood, until: seconds === undefined ? undefined : context.now + seconds }
    this.#put(entry)
    return describe(entry)
  }

  unban(sender: string, context: CheckContext, time = context.now): boolean {
    const key = keyFor(sender)
    const entry = this.#entries.get(key)
    if (!entry) return false
    this.#covering.delete(sender)
    entry.flood.end(context, time)
    return this.#entries.delete(key)
  }

  /** The ban that covers a source, which may be that of its network. */
  covering(source: string): Ban | undefined {
    const entry = this.#covering.get(source)
    return entry && describe(entry)
  }

  judge(event: GuardEvent): Drop | undefined {
    return this.#entries.size === 0 ? undefined : this.#covering.get(event.source)?.flood.add(event)
  }

  tick(context: CheckContext): number {
    if (context.now >= this.#nextEnd) {
      this.#nextEnd = Number.POSITIVE_INFINITY
      for (const { flood, until = Number.POSITIVE_INFINITY } of this.#entries.values()) {
        if (until <= context.now) this.unban(flood.state.source, context, until)
        else this.#nextEnd = Math.min(this.#nextEnd, until)
      }
    }
    // At once: a ban may be added at any time.
    return context.now
  }

  bans(): Ban[] {
    return Array.from(this.#entries.values(), describe)
  }

  *save(sender?: string): Generator<SavedSource> {
    for (const entry of sender === undefined ? this.#entries.values() : [this.#entries.get(keyFor(sender))]) {
      if (entry)
        yield {
          source: entry.flood.state.source,
          held: true,
          state: { flood: entry.flood.state, until: entry.until } satisfies SavedEntry,
        }
    }
  }

  restore({ state }: SavedSource): void {
    const { flood, until } = state as SavedEntry
    this.#put({ flood: new Flood(flood), until })
  }

  #put(entry: Entry): void {
    const { source } = entry.flood.state
    this.#entries.set(keyFor(source), entry)
    this.#covering.set(source, entry)
    this.#nextEnd = Math.min(this.#nextEnd, entry.until ?? Number.POSITIVE_INFINITY)
  }
}

/** A source may be any text, also one that could never be on this list. */
function keyFor(sender: string): string {
  try {
    return senderKey(parseSender(sender))
  } catch {
    return ''
  }
}

function describe({ flood, until }: Entry): Ban {
  return { ...flood.asBan(), ...(until !== undefined && { until }) }
}
