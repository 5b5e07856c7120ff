import { keyOf } from '../lib/keyed-table.js'
import { copyString, truncate } from '../lib/text.js'
import type { Ban, BanCause, Drop, NoticeContext } from './check.js'
import type { GuardEvent } from './event.js'

export const SAMPLES = 3
export const SAMPLE_LENGTH = 200

export interface SavedBanRecord {
  readonly source: string
  readonly cause: BanCause
  readonly since: number
  /** True for a ban. False for a flood that is only monitored, which is announced as a storm. */
  readonly blocked: boolean
  events: number
  readonly samples: string[]
}

interface BeginOptions {
  readonly since?: number
  readonly blocked?: boolean
  /** When the ban ends, if that is known. It is only used in the notice. */
  readonly until?: number | undefined
}

/** Tracks a ban or a storm, from the notice at its start to the summary at its end. */
export class BanRecord {
  readonly state: SavedBanRecord

  static begin(
    source: string,
    cause: BanCause,
    context: NoticeContext,
    { since = context.now, blocked = true, until }: BeginOptions = {},
  ): BanRecord {
    const record = new BanRecord({ source: keyOf(source), cause, since, blocked, events: 0, samples: [] })
    context.notify({
      type: blocked ? 'banned' : 'storm-started',
      source: record.state.source,
      time: since,
      ...cause,
      ...(until !== undefined && { until }),
    })
    return record
  }

  /** Returns the record that began first, so that nodes that each started the same ban agree on its start. */
  static earlierOf(ours: BanRecord | undefined, theirs: SavedBanRecord): BanRecord {
    return ours && ours.state.since <= theirs.since ? ours : new BanRecord(theirs)
  }

  /** Resumes a ban or a storm that has already been announced, without a new notice. */
  constructor(state: SavedBanRecord) {
    this.state = { ...state, samples: [...state.samples] }
  }

  /** Counts an event, and returns the cause if the event is dropped. Only the first few are decoded, as samples. */
  add(event: GuardEvent): Drop | undefined {
    const { state } = this
    if (++state.events <= SAMPLES && !event.unsampled && event.data !== '')
      state.samples.push(copyString(truncate(event.data, SAMPLE_LENGTH)))
    return state.blocked ? state.cause : undefined
  }

  addUnread(count: number): void {
    this.state.events += count
  }

  end(context: NoticeContext, time = context.now): void {
    const { source, cause, since, blocked, events, samples } = this.state
    const count = blocked ? { dropped: events } : { events }
    context.notify({
      type: blocked ? 'unbanned' : 'storm-ended',
      source,
      time,
      ...cause,
      since,
      ...count,
      ...(samples.length > 0 && { samples }),
    })
  }

  asBan(): Ban {
    const { source, cause, since, events } = this.state
    return { source, ...cause, since, dropped: events }
  }
}
