import type { Ban, CheckContext, Drop } from './check.js'
import { keyOf } from './keyed-table.js'

/** A ban from its `banned` notice to its `unbanned` notice, with a count of what it drops in between. */
export class OpenBan {
  readonly #source: string
  readonly #cause: Drop
  readonly #since: number
  #dropped = 0

  constructor(source: string, cause: Drop, context: CheckContext, since = context.now) {
    this.#source = keyOf(source)
    this.#cause = cause
    this.#since = since
    context.notify({ type: 'banned', source: this.#source, time: since, ...cause })
  }

  drop(): Drop {
    this.#dropped++
    return this.#cause
  }

  lift(context: CheckContext, time = context.now): void {
    context.notify({ type: 'unbanned', ...this.describe(), time })
  }

  describe(): Ban {
    return { source: this.#source, ...this.#cause, since: this.#since, dropped: this.#dropped }
  }
}
