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
  /** A flood that is blocked is a ban. One that is only watched is announced as a storm. */
  readonly blocked: boolean
  events: number
  readonly samples: string[]
}

interface Beginning {
  readonly since?: number
  readonly blocked?: boolean
  /** For the notice of a ban whose end is known. */
  readonly until?: number | undefined
}

/** A flood from the notice at its start to the summary at its end. */
export class BanRecord {
  readonly state: SavedBanRecord

  static begin(
    source: string,
    cause: BanCause,
    context: NoticeContext,
    { since = context.now, blocked = true, until }: Beginning = {},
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

  /** Nodes that have each begun it agree on the first beginning. */
  static earlierOf(ours: BanRecord | undefined, theirs: SavedBanRecord): BanRecord {
    return ours && ours.state.since <= theirs.since ? ours : new BanRecord(theirs)
  }

  /** Goes on with one that was announced before. */
  constructor(state: SavedBanRecord) {
    this.state = { ...state, samples: [...state.samples] }
  }

  /** Returns why the event is dropped, if it is. Only the first few are decoded, for the samples. */
  add(event: GuardEvent): Drop | undefined {
    const { state } = this
    if (++state.events <= SAMPLES && !event.unsampled && event.data !== '')
      state.samples.push(copyString(truncate(event.data, SAMPLE_LENGTH)))
    return state.blocked ? state.cause : undefined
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
