import type { CheckContext, Drop, SavedSource } from '../../core/check.js'
import { type GuardEvent, sizeOf } from '../../core/event.js'
import { Intervals } from '../../counting/intervals.js'
import type { ShareLoad, Trimming } from '../../explain/shares.js'
import { KeyedTable } from '../../lib/keyed-table.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import { Budget } from './budget.js'
import type { ParsedFairShare } from './options.js'
import { Sender, type Unit, type Usage } from './sender.js'
import type { Tally } from './tally.js'
import { type SavedTrimming, Trimmings } from './trimmings.js'
import type { FairShareCheck, FairShareStats } from './types.js'

/** A trimming ends after this long without a drop, and a source is forgotten after this long without an event. */
const QUIET = { windows: 2, seconds: 10 }
const MEMORY = { windows: 60, seconds: 600 }
/** How many sources are tested for expiry at the end of a window, at most. */
const SWEEP = 2000

interface Limit {
  readonly unit: Unit
  readonly budget: Budget
  readonly overShare: Drop
  readonly oversized: Drop
}

/** A window is identified by its length and its end. The counts of a window of another length are not restored. */
interface SavedWindow {
  readonly per: number
  readonly end: number
}

interface SavedSender extends SavedWindow, Pick<Sender, 'windowsSeen' | 'trimmed'> {
  readonly usage: Partial<Record<Unit, Pick<Usage, 'count' | 'previous' | 'firstPhase'>>>
}

/** The state that belongs to no source. */
interface SavedTotals extends SavedWindow {
  readonly tallies: readonly { readonly unit: Unit; readonly limit: number; readonly tally: Tally }[]
  readonly trimmings: readonly SavedTrimming[]
}

/** Applies one budget to all sources together. With two limits, the bytes are shared among the events that are left. */
export class FairShare implements FairShareCheck {
  readonly name = 'fair_share'
  readonly shadow: boolean | undefined
  readonly #per: number
  readonly #limits: readonly Limit[]
  readonly #intervals: Intervals
  readonly #senders: KeyedTable<Sender>
  readonly #trimmings: Trimmings
  readonly #memoryWindows: number
  /** Counts from the check's first window, so that it is a small integer. */
  #window = 0
  #trimmed = 0
  #previousTrimmed = 0

  constructor(options: ParsedFairShare) {
    this.shadow = options.shadow
    this.#per = Math.round(options.per * 1000) / 1000
    this.#limits = limitsOf(options).map(([unit, limit]) => {
      const budget = `the budget of ${describeAmount(unit, limit)} per ${formatDuration(this.#per)}`
      return {
        unit,
        budget: new Budget(limit),
        overShare: { reason: `over its fair share of ${budget}` },
        oversized: { reason: `an event is larger than ${budget}` },
      }
    })
    this.#intervals = new Intervals(this.#per)
    this.#senders = new KeyedTable(options.max_sources, (sender) => sender.weight)
    this.#trimmings = new Trimmings(Math.max(QUIET.seconds, QUIET.windows * this.#per))
    this.#memoryWindows = Math.max(MEMORY.windows, MEMORY.seconds / this.#per)
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    if (event.backlog) return undefined
    const sender = this.#senderOf(event.source)
    const phase = 1 - (this.#intervals.end - context.now) / this.#per
    const limits = this.#limits
    for (let index = 0; index < limits.length; index++) {
      const { unit, budget, overShare, oversized } = limits[index] as Limit
      const size = unit === 'events' ? 1 : sizeOf(event)
      if (size > budget.limit) return this.#drop(event, sender, oversized, true, context)
      const usage = sender.usageOf(unit)
      if (size > 0 && !budget.admit(usage, size, sender.windowsSeen, phase))
        return this.#drop(event, sender, overShare, usage.count > budget.limit, context)
    }
    return undefined
  }

  tick(context: CheckContext): number {
    const previousEnd = this.#intervals.end
    const { count } = this.#intervals.advance(context.now)
    const { end } = this.#intervals
    if (end === previousEnd) return end
    this.#window += count
    this.#previousTrimmed = count === 1 ? this.#trimmed : 0
    this.#trimmed = 0
    for (const { budget } of this.#limits) budget.advance(count, Math.round(end / this.#per))
    this.#trimmings.expire(context)
    const due = Math.min(SWEEP, (this.#senders.size * count) / this.#memoryWindows)
    this.#senders.sweepSome(due, ({ window }) => this.#window - window <= this.#memoryWindows)
    return end
  }

  *loads(only?: string): Generator<ShareLoad> {
    for (const { unit, budget } of this.#limits) {
      const limit = roundedShare(budget)
      for (const [source, sender] of this.#senders.select(only)) {
        const count = sender.recentCount(unit, this.#window)
        if (count > 0) yield { source, count, limit, unit, per: this.#per, budget: budget.limit }
      }
    }
  }

  alarms(): Trimming[] {
    return this.#trimmings.list()
  }

  /** Only closes the alarm. The counts stay, because the budget that the source has used is spent. */
  unban(source: string, context: CheckContext): boolean {
    return this.#trimmings.end(source, context)
  }

  /** No record is `held`, because those are copied to the other nodes, and each node has its own budget. */
  *save(only?: string): Generator<SavedSource> {
    const per = this.#per
    for (const [source, { window, windowsSeen, trimmed, events, bytes }] of this.#senders.select(only)) {
      const end = this.#intervals.end - (this.#window - window) * per
      const usage = { ...(events && { events: { ...events } }), ...(bytes && { bytes: { ...bytes } }) }
      yield { source, held: false, state: { per, end, windowsSeen, trimmed, usage } satisfies SavedSender }
    }
    if (only !== undefined || this.#senders.size === 0) return
    const tallies = this.#limits.map(({ unit, budget }) => ({ unit, limit: budget.limit, tally: { ...budget.tally } }))
    const totals: SavedTotals = { per, end: this.#intervals.end, tallies, trimmings: this.#trimmings.save() }
    yield { source: '', held: false, state: totals }
  }

  restore({ source, state }: SavedSource): void {
    const saved = state as SavedSender | SavedTotals
    // Any age over 1 says that the counts no longer matter.
    const age = saved.per === this.#per ? Math.max(0, Math.round((this.#intervals.end - saved.end) / this.#per)) : 2
    if ('tallies' in saved) this.#restoreTotals(saved, age)
    else this.#restoreSender(this.#senderOf(source), saved, age)
  }

  stats(): FairShareStats {
    const budgets = this.#limits.map(({ unit, budget }) => {
      const offered = Math.max(budget.offered, budget.tally.previousOffered)
      return [unit, { limit: budget.limit, offered, share: roundedShare(budget) }]
    })
    return {
      sources: this.#senders.size,
      evicted: this.#senders.evicted,
      trimmed: Math.max(this.#trimmed, this.#previousTrimmed),
      budgets: Object.fromEntries(budgets),
    }
  }

  #senderOf(source: string): Sender {
    // No entry in this table is pinned, so `add` always succeeds.
    const sender = this.#senders.get(source) ?? (this.#senders.add(source, new Sender(this.#window)) as Sender)
    if (sender.window !== this.#window) sender.enter(this.#window)
    return sender
  }

  #drop(event: GuardEvent, sender: Sender, cause: Drop, floods: boolean, context: CheckContext): Drop {
    if (!sender.trimmed) this.#trimmed++
    sender.trimmed = true
    this.#trimmings.add(event, cause, floods, context)
    return cause
  }

  #restoreSender(sender: Sender, { windowsSeen, trimmed, usage }: SavedSender, age: number): void {
    if (trimmed && age === 0 && !sender.trimmed) this.#trimmed++
    Object.assign(sender, { window: this.#window - age, windowsSeen, trimmed })
    for (const { unit, budget } of this.#limits) {
      const { count = 0, ...rest } = usage[unit] ?? {}
      const restored = Object.assign(sender.usageOf(unit), rest)
      if (age > 0) restored.count = count
      // After a crash, the store may hold two records of one source.
      else if (count > restored.count) budget.add(restored, count - restored.count, windowsSeen)
    }
  }

  #restoreTotals({ tallies, trimmings }: SavedTotals, age: number): void {
    this.#trimmings.restore(trimmings)
    for (const { unit, budget } of age === 0 ? this.#limits : []) {
      const saved = tallies.find((each) => each.unit === unit)
      // A share of another limit says nothing about this one.
      if (saved) budget.tally = { ...saved.tally, ...(saved.limit !== budget.limit && { forecast: undefined }) }
    }
  }
}

export function limitsOf({ limit, limit_bytes }: ParsedFairShare): (readonly [Unit, number])[] {
  return [
    ...(limit === undefined ? [] : [['events', limit] as const]),
    ...(limit_bytes === undefined ? [] : [['bytes', limit_bytes] as const]),
  ]
}

export function describeAmount(unit: Unit, amount: number): string {
  return pluralize(amount, unit === 'events' ? 'event' : 'byte')
}

function roundedShare({ share }: Budget): number {
  return share < 10 ? Number(share.toPrecision(2)) : Math.floor(share)
}
