import type { GuardEvent } from '../core/event.js'
import type { DropVerdict } from '../core/verdict.js'
import { LogTemplates } from '../explain/log-templates.js'
import type { Drops } from '../explain/why.js'
import { programLineOf } from '../formats/program-line.js'
import { describeTrap, trapOidOf } from '../formats/snmp/oids.js'
import { KeyedTable } from '../lib/keyed-table.js'
import { copyString } from '../lib/text.js'

const MAX_LOGGED_SOURCES = 2000
const MAX_CAUSES = 5
const LONGEST_KEPT_LINE = 1000
/**
 * A token bucket limits how many lines are parsed into templates, so that a flood stays cheap to drop. These are its
 * size and its refill rate per second.
 */
const [BURST, RATE] = [30_000, 100]
/** This many lines of each source may overdraw the bucket, so that other sources' floods do not crowd them out. */
const FIRST_LINES = 20

type Cause = Pick<DropVerdict, 'check' | 'rule' | 'reason'>

interface Entry {
  readonly first: number
  last: number
  count: number
  readonly causes: (Cause & { count: number })[]
  shapes: LogTemplates | undefined
  /** The last line that was parsed, if it is short. A storm repeats the same line, which need not be parsed again. */
  line: string | undefined
  /** Lines skipped since the last parsed line. They are counted under the template of the next parsed line. */
  unread: number
  estimated: boolean
  /** The events that the kernel dropped, and whether that number is an estimate. */
  kernel: Drops['kernel']
  shadow: boolean
}

/** Records what a pipeline has dropped, by source. The sources with the oldest last drop are evicted first. */
export class DropLog {
  readonly #entries = new KeyedTable<Entry>(MAX_LOGGED_SOURCES, ({ last, count }) =>
    count > FIRST_LINES ? last + 3600 : last,
  )
  #budget = BURST
  #time = 0

  add(source: string, cause: Cause, event: GuardEvent, time: number, shadow: boolean): void {
    const entry = this.#entries.get(source) ?? this.#begin(source, time)
    entry.last = time
    entry.count++
    entry.shadow = shadow
    countCause(entry.causes, cause, 1)
    if (event.unsampled) return
    this.#budget = Math.min(BURST, this.#budget + Math.max(0, time - this.#time) * RATE)
    this.#time = time
    entry.unread++
    if (this.#budget < (entry.count <= FIRST_LINES ? 1 - BURST : 1)) return
    this.#budget--
    entry.estimated ||= entry.unread > 1
    entry.shapes ??= new LogTemplates()
    const { data } = event
    if (data === entry.line) {
      entry.shapes.repeat(entry.unread)
    } else {
      const oid = trapOidOf(event)
      if (oid) entry.shapes.addTemplate(describeTrap(oid), entry.unread)
      else
        entry.shapes.add(
          programLineOf({ source, data, meta: event.meta, message: event.message }).message,
          entry.unread,
        )
      entry.line = data.length <= LONGEST_KEPT_LINE ? copyString(data) : undefined
    }
    entry.unread = 0
  }

  /** Records events that the kernel dropped. They are counted under the template of the next line that is parsed. */
  addUnread(verdict: DropVerdict, count: number, estimated: boolean, time: number): void {
    const entry = this.#entries.get(verdict.source) ?? this.#begin(verdict.source, time)
    entry.last = time
    entry.count += count
    entry.unread += count
    entry.kernel = {
      count: (entry.kernel?.count ?? 0) + count,
      estimated: estimated || entry.kernel?.estimated === true,
    }
    countCause(entry.causes, verdict, count)
  }

  sources(): string[] {
    return Array.from(this.#entries, ([source]) => source)
  }

  of(source: string, samples: boolean): Drops | undefined {
    const entry = this.#entries.get(source)
    if (!entry) return undefined
    const { first, last, count, causes, shapes, unread, estimated, kernel, shadow } = entry
    const scale = count / Math.max(1, count - unread)
    const listed = (shapes?.list() ?? []).map((each) => ({ ...each, count: Math.round(each.count * scale) }))
    return {
      first,
      last,
      count,
      causes,
      shapes: samples ? listed : undefined,
      estimated: estimated || unread > 0,
      kernel,
      shadow: shadow || undefined,
    }
  }

  #begin(source: string, time: number): Entry {
    const entry = {
      first: time,
      last: time,
      count: 0,
      causes: [],
      shapes: undefined,
      line: undefined,
      unread: 0,
      estimated: false,
      kernel: undefined,
      shadow: false,
    }
    this.#entries.add(source, entry)
    return entry
  }
}

function countCause(causes: Entry['causes'], { check, rule, reason }: Cause, count: number): void {
  for (const cause of causes) {
    if (cause.check !== check || cause.rule !== rule) continue
    cause.count += count
    return
  }
  if (causes.length === MAX_CAUSES) causes.shift()
  causes.push({ check, ...(rule !== undefined && { rule }), reason: copyString(reason), count })
}
