import { BanRecord } from '../../core/ban-record.js'
import type { Ban, CheckContext, Drop, Load, SavedSource } from '../../core/check.js'
import { type GuardEvent, memberAt, RenamedEvent, scalarText, sizeOf } from '../../core/event.js'
import type { Peers } from '../../core/replication.js'
import type { JudgesUnread, Ruling } from '../../core/unread.js'
import { Intervals } from '../../counting/intervals.js'
import { KeyedTable, PINNED } from '../../lib/keyed-table.js'
import { pluralize, withoutLineEnd } from '../../lib/text.js'
import { type SavedCounter, SourceCounter } from './counter.js'
import { Limit, type Thresholds } from './limit.js'
import { ReplicatedLevels } from './replicated-levels.js'
import type { AntispamCheck, AntispamCounter, AntispamStats } from './types.js'

export interface Rule extends Thresholds {
  /** The rule's name, or its position in the list if it has no name. */
  readonly label: string
  readonly named: boolean
}

/** The validated and compiled options. Exceptions are converted to rules and placed first. */
interface AntispamSettings {
  readonly common: Thresholds
  readonly rules: readonly Rule[]
  /** Returns the index of the first matching rule, or the number of rules if none matches. Unset without rules. */
  readonly firstMatch?: ((event: GuardEvent) => number) | undefined
  readonly intervalSeconds: number
  readonly maxSources: number
  readonly shadow?: boolean | undefined
  readonly unbanIterations?: number | undefined
  readonly sourceField?: string | undefined
  readonly dropEmpty?: boolean | undefined
  readonly maxEventBytes?: number | undefined
}

const EMPTY: Drop = { reason: 'the event is empty' }

export class Antispam implements AntispamCheck, JudgesUnread {
  readonly name = 'antispam'
  readonly shadow: boolean | undefined
  readonly #common: Limit
  readonly #rules: { readonly rule: Rule; readonly limit: Limit; matched: number }[]
  readonly #firstMatch: AntispamSettings['firstMatch']
  /** Keyed by rule label. The common limit has the empty key. */
  readonly #limits = new Map<string, Limit>()
  readonly #intervals: Intervals
  readonly #intervalSeconds: number
  readonly #iterations: number
  readonly #sourcePath: readonly string[] | undefined
  readonly #dropEmpty: boolean
  readonly #oversize: (Drop & { readonly above: number }) | undefined
  readonly #hasPrefilters: boolean
  readonly #sources: KeyedTable<SourceCounter>
  #shared: ReplicatedLevels | undefined
  /** True if the check only counts events against the common threshold: no rules, prefilters or byte limit. */
  readonly #countsOnly: boolean

  constructor(settings: AntispamSettings) {
    const { intervalSeconds, sourceField, maxEventBytes } = settings
    this.shadow = settings.shadow
    this.#common = new Limit(settings.common, intervalSeconds)
    this.#rules = settings.rules.map((rule) => ({
      rule,
      limit: new Limit(rule, intervalSeconds, rule.label),
      matched: 0,
    }))
    this.#firstMatch = settings.firstMatch
    for (const limit of [this.#common, ...this.#rules.map((entry) => entry.limit)].reverse())
      this.#limits.set(limit.rule ?? '', limit)
    this.#intervals = new Intervals(intervalSeconds)
    this.#intervalSeconds = intervalSeconds
    this.#iterations = settings.unbanIterations ?? 0
    this.#sourcePath = sourceField ? [sourceField] : undefined
    this.#dropEmpty = settings.dropEmpty ?? false
    this.#oversize = maxEventBytes
      ? { above: maxEventBytes, reason: `the event is larger than ${pluralize(maxEventBytes, 'byte')}` }
      : undefined
    this.#hasPrefilters = Boolean(this.#sourcePath || this.#dropEmpty || this.#oversize)
    this.#countsOnly = !this.#hasPrefilters && !this.#firstMatch && this.#common.bytes < 0
    this.#sources = new KeyedTable(settings.maxSources, (counter) => counter.weight)
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    // Nearly every event takes this fast path. The method is kept short so that V8 inlines it into the guard.
    if (!(this.#countsOnly && this.#sources.get(event.source)?.countIfUnderLimit(event)))
      return this.#prefilterAndCount(event, context)
    this.#shared?.countOne(event.source, this.#common)
    return undefined
  }

  #prefilterAndCount(given: GuardEvent, context: CheckContext): Drop | undefined {
    if (!this.#hasPrefilters) return this.#count(given, context)
    const name = this.#sourcePath && scalarText(memberAt(given.meta, this.#sourcePath))
    if (name !== undefined && context.allows(name)) return undefined
    const event = name === undefined ? given : new RenamedEvent(given, name, false)
    if (this.#dropEmpty && withoutLineEnd(event.data) === '') return EMPTY
    if (this.#oversize && sizeOf(event) > this.#oversize.above) return this.#oversize
    return this.#count(event, context)
  }

  #count(event: GuardEvent, context: CheckContext): Drop | undefined {
    const limit = this.#firstMatch ? this.#limitAt(this.#firstMatch(event)) : this.#common
    if (limit.exempt || limit.dropAll) return limit.dropAll

    const { source, logged_at } = event
    const first = this.#sources.get(source) ?? this.#sources.add(source, new SourceCounter(limit, logged_at))
    if (!first) return undefined
    const counter = first.counterFor(limit, logged_at)
    if (event.new_source) {
      first.resetChain(context)
      this.#shared?.reset(source)
      return undefined
    }
    const skipCount = (logged_at !== undefined && this.#followsSilence(counter, logged_at)) || event.backlog
    if (!skipCount) counter.count(event, this.#iterations, context)
    if (!skipCount) this.#shared?.count(source, counter, 1, limit.bytes > 0 ? sizeOf(event) : 0)
    return counter.ban?.add(event)
  }

  rulingOn(source: string): Ruling | undefined {
    if (!this.#countsOnly) return undefined
    return { drop: this.#common.dropAll ?? this.#sources.get(source)?.ban?.state.cause, fromSeverity: 0 }
  }

  countUnread(source: string, count: number, context: CheckContext): void {
    const limit = this.#common
    if (limit.events <= 0) return
    const counter = this.#sources.get(source) ?? this.#sources.add(source, new SourceCounter(limit, undefined))
    if (!counter) return
    counter.countUnread(source, count, this.#iterations, context)
    this.#shared?.count(source, counter, count, 0)
  }

  tick(context: CheckContext): number {
    const ended = this.#intervals.advance(context.now)
    if (ended.count > 0) {
      this.#sources.sweep((first) => {
        let inUse = false
        for (let counter: SourceCounter | undefined = first; counter; counter = counter.next) {
          if (counter.drain(ended, this.#iterations, context)) inUse = true
        }
        return inUse
      })
      this.#shared?.refreshBans()
    }
    return this.#intervals.end
  }

  *counters(): Generator<AntispamCounter> {
    for (const [source, first] of this.#sources) {
      for (const { limit, events, bytes, ban } of first.chain()) {
        if (events === 0 && bytes === 0) continue
        yield {
          source,
          ...(limit.rule !== undefined && { rule: limit.rule }),
          events,
          bytes,
          banned: ban !== undefined,
        }
      }
    }
  }

  *loads(only?: string): Generator<Load> {
    const per = this.#intervalSeconds
    for (const [source, first] of this.#sources.select(only)) {
      for (let counter: SourceCounter | undefined = first; counter; counter = counter.next) {
        const { limit, events, bytes, ban } = counter
        const ends = ban && this.#intervals.end + counter.intervalsLeft(this.#iterations) * per
        const load = { source, count: events, limit: limit.events, unit: 'events', per, ends }
        const named = limit.rule === undefined ? load : { ...load, rule: limit.rule }
        if (events > 0) yield named
        if (bytes > 0) yield { ...named, count: bytes, limit: limit.bytes, unit: 'bytes' }
      }
    }
  }

  *bans(): Generator<Ban> {
    for (const [, first] of this.#sources) {
      for (let counter: SourceCounter | undefined = first; counter; counter = counter.next)
        if (counter.ban) yield counter.ban.asBan()
    }
  }

  unban(source: string, context: CheckContext): boolean {
    const first = this.#sources.get(source)
    const banned = first?.weight === PINNED
    first?.resetChain(context)
    if (first) this.#shared?.reset(source)
    return banned
  }

  *save(only?: string): Generator<SavedSource> {
    for (const [source, first] of this.#sources.select(only)) {
      const { weight } = first
      if (weight > 0)
        yield { source, held: weight === PINNED, state: Array.from(first.chain(), (counter) => counter.save()) }
    }
  }

  restore({ source, state }: SavedSource, context: CheckContext): void {
    this.#sources.delete(source)
    for (const saved of state as readonly SavedCounter[]) {
      const limit = this.#limits.get(saved.rule ?? '')
      const first =
        limit && (this.#sources.get(source) ?? this.#sources.add(source, new SourceCounter(limit, undefined)))
      if (first) first.counterFor(limit, undefined).restore(saved, context)
      else if (saved.ban) new BanRecord(saved.ban).end(context)
    }
  }

  replicate(peers: Peers): void {
    this.#shared = new ReplicatedLevels(peers, this.#sources, this.#limits, this.#intervals, this.#iterations)
  }

  mergeBan({ source, state }: SavedSource, age: number, { now }: CheckContext): void {
    const intervals = Math.floor(now / this.#intervalSeconds) - Math.floor((now - age) / this.#intervalSeconds)
    for (const saved of state as readonly SavedCounter[])
      this.#shared?.counterOf(source, `e${saved.rule ?? ''}`)?.mergeBan(saved, intervals)
  }

  stats(): AntispamStats {
    const exceptions = new Map<string, number>()
    for (const { rule, limit, matched } of this.#rules) {
      if (rule.named && limit.exempt && matched > 0)
        exceptions.set(rule.label, (exceptions.get(rule.label) ?? 0) + matched)
    }
    const { size, evicted, refused } = this.#sources
    return { sources: size, evicted, untracked: refused, exceptions: Object.fromEntries(exceptions) }
  }

  #limitAt(place: number): Limit {
    const entry = this.#rules[place]
    if (!entry) return this.#common
    entry.matched++
    return entry.limit
  }

  /** Lines that were written at least an interval apart are not a flood, however quickly they are read. */
  #followsSilence(counter: SourceCounter, loggedAt: number): boolean {
    const gap = loggedAt - (counter.loggedAt ?? loggedAt)
    counter.loggedAt = loggedAt
    // Half a microsecond of tolerance covers the rounding error in two Unix times.
    return gap >= this.#intervalSeconds - 5e-7
  }
}
