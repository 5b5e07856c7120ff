import { ReputationStore } from '../checks/reputation/store.js'
import type { SharedReputation } from '../checks/reputation/store-check.js'
import type { Ban, Check } from '../core/check.js'
import type { Clock } from '../core/clock.js'
import { Engine } from '../core/guard.js'
import type { Stage } from '../core/stage.js'
import { BanList, MAX_BANS } from '../counting/ban-list.js'
import type { StateOwner } from '../state/state-writer.js'

/** A request that is well formed, but cannot be granted. */
export class Conflict extends Error {}

/** The bans that an operator has asked for, and the shared reputation. One of each serves every pipeline, so a ban has one notice. */
export class GlobalGuard implements StateOwner {
  /** No pipeline can have this name. */
  readonly name = '*'
  readonly guard: Engine
  /** For the guards of the pipelines, which only ask the list. */
  readonly check: Check
  readonly reputation: SharedReputation
  readonly #list = new BanList()

  constructor(clock: Clock) {
    const store = new ReputationStore()
    this.guard = new Engine({ checks: [this.#list, store], clock })
    this.reputation = {
      store,
      notify: (this.guard.stages[1] as Stage).notify,
      lift: (source) => this.guard.unbanIn([this.guard.stages[1] as Stage], source),
    }
    this.check = { name: this.#list.name, judge: (event) => this.#list.judge(event) }
  }

  /** The guard must have been ticked to now. Its next tick gives the notice. */
  ban(source: string, reason: string, seconds: number | undefined): Ban {
    const until = seconds === undefined ? undefined : this.guard.now + seconds
    const ban = this.#list.ban(source, { reason }, until, this.guard.stages[0] as Stage)
    if (!ban) throw new Conflict(`there are ${MAX_BANS} bans already, which is the limit`)
    this.guard.stages[0]?.onChange?.(ban.source)
    return ban
  }

  covering(source: string): Ban | undefined {
    return this.#list.covering(source)
  }
}
