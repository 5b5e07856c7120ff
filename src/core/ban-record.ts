import { keyOf } from '../lib/keyed-table.js'
import { detached, shortened } from '../lib/text.js'
import type { Announcing, Ban, BanCause, Drop } from './check.js'
import type { GuardEvent } from './event.js'

export const SAMPLES = 3
export const SAMPLE_LENGTH = 200

export interface SavedFlood {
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
export class Flood {
  readonly state: SavedFlood

  static begin(
    source: string,
    cause: BanCause,
    context: Announcing,
    { since = context.now, blocked = true, until }: Beginning = {},
  ): Flood {
    const flood = new Flood({ source: keyOf(source), cause, since, blocked, events: 0, samples: [] })
    context.notify({
      type: blocked ? 'banned' : 'storm-started',
      source: flood.state.source,
      time: since,
      ...cause,
      ...(until !== undefined && { until }),
    })
    return flood
  }

  /** Nodes that have each begun it agree on the first beginning. */
  static earlierOf(ours: Flood | undefined, theirs: SavedFlood): Flood {
    return ours && ours.state.since <= theirs.since ? ours : new Flood(theirs)
  }

  /** Goes on with one that was announced before. */
  constructor(state: SavedFlood) {
    this.state = { ...state, samples: [...state.samples] }
  }

  /** Returns why the event is dropped, if it is. Only the first few are decoded, for the samples. */
  add(event: GuardEvent): Drop | undefined {
    const { state } = this
    if (++state.events <= SAMPLES && !event.unsampled && event.data !== '')
      state.samples.push(detached(shortened(event.data, SAMPLE_LENGTH)))
    return state.blocked ? state.cause : undefined
  }

  end(context: Announcing, time = context.now): void {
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
