import { BanRecord, type SavedBanRecord } from '../../core/ban-record.js'
import type { Drop, NoticeContext } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { OTHER_SOURCES, type Trimming } from '../../explain/shares.js'
import { KeyedTable, keyOf } from '../../lib/keyed-table.js'

/** This many sources get notices of their own. As many again do if each exceeds the whole budget by itself. */
const NAMED = 20

interface Open {
  /** Only counts the drops and keeps samples. It gives no notice of a ban. */
  readonly record: BanRecord
  lastDrop: number
}

export interface SavedTrimming {
  readonly record: SavedBanRecord
  readonly lastDrop: number
}

/** The sources that are being trimmed, from the notice at the start to the summary at the end. */
export class Trimmings {
  readonly #open = new KeyedTable<Open>(2 * NAMED + 1)
  readonly #quietSeconds: number

  /** A trimming ends after `quietSeconds` without a drop. */
  constructor(quietSeconds: number) {
    this.#quietSeconds = quietSeconds
  }

  /** Records a drop. `floods` says that the source exceeds the whole budget by itself. */
  add(event: GuardEvent, cause: Drop, floods: boolean, context: NoticeContext): void {
    const open = this.#open.get(event.source) ?? this.#openFor(event.source, cause, floods, context)
    if (!open) return
    open.lastDrop = context.now
    open.record.add(event)
  }

  /** Ends the trimmings that have been quiet for long enough. */
  expire(context: NoticeContext): void {
    for (const [source, { lastDrop }] of this.#open)
      if (context.now >= lastDrop + this.#quietSeconds) this.end(source, context, lastDrop + this.#quietSeconds)
  }

  /** Returns whether the source was being trimmed. */
  end(source: string, context: NoticeContext, time = context.now): boolean {
    const open = this.#open.get(source)
    if (!open) return false
    this.#open.delete(source)
    const { cause, since, events, samples } = open.record.state
    context.notify({
      type: 'trimming-ended',
      source: keyOf(source),
      time,
      ...cause,
      since,
      dropped: events,
      ...(samples.length > 0 && { samples }),
    })
    return true
  }

  list(): Trimming[] {
    return Array.from(this.#open, ([, { record }]) => ({ type: 'trimming-started', ...record.asBan() }))
  }

  save(): SavedTrimming[] {
    return Array.from(this.#open, ([, { record, lastDrop }]) => ({ record: record.state, lastDrop }))
  }

  restore(saved: readonly SavedTrimming[]): void {
    this.#open.sweep(() => false)
    for (const { record, lastDrop } of saved) this.#open.add(record.source, { record: new BanRecord(record), lastDrop })
  }

  #openFor(sender: string, cause: Drop, floods: boolean, context: NoticeContext): Open | undefined {
    const others = this.#open.get(OTHER_SOURCES)
    const named = this.#open.size - (others ? 1 : 0)
    // A place that becomes free is not filled while there are others, or changing sources would give notices for ever.
    const hasPlace = floods ? named < 2 * NAMED : named < NAMED && !others
    if (others && !hasPlace) return others
    const source = hasPlace ? keyOf(sender) : OTHER_SOURCES
    context.notify({ type: 'trimming-started', source, ...cause })
    const record = new BanRecord({ source, cause, since: context.now, blocked: true, events: 0, samples: [] })
    return this.#open.add(source, { record, lastDrop: context.now })
  }
}
