import type { GlobalCheck, Service } from '../checks/service.js'
import type { Ban, Check } from '../core/check.js'
import { MANUAL_BAN_CHECK } from '../core/check-ids.js'
import { withTraits } from '../core/check-traits.js'
import type { Clock } from '../core/clock.js'
import { Engine } from '../core/guard.js'
import type { Stage } from '../core/stage.js'
import type { JudgesUnread } from '../core/unread.js'
import { BanList, MAX_BANS } from '../counting/ban-list.js'
import type { StateOwner } from '../state/state-writer.js'

/** A request that is well formed, but cannot be granted. */
export class Conflict extends Error {}

/**
 * The guard outside all pipelines. It holds the manual bans and the checks of services, so that each of their bans
 * produces one notice rather than one per pipeline.
 */
export class GlobalGuard implements StateOwner {
  /** No pipeline can have this name. */
  readonly name = '*'
  readonly guard: Engine
  /** A read-only view of the manual bans, for the guards of the pipelines. */
  readonly check: Check & JudgesUnread
  readonly #list = withTraits(new BanList(), { name: MANUAL_BAN_CHECK })
  readonly #serviceChecks = new Map<Service, Check>()

  constructor(clock: Clock, services: readonly Service[]) {
    for (const service of services)
      if (service.createGlobalCheck) this.#serviceChecks.set(service, service.createGlobalCheck())
    this.guard = new Engine({ checks: [this.#list, ...this.#serviceChecks.values()], clock })
    this.check = {
      name: this.#list.name,
      judge: (event) => this.#list.judge(event),
      rulingOn: (source) => this.#list.rulingOn(source),
      countUnread: (source, count) => this.#list.countUnread(source, count),
    }
  }

  checkOf(service: Service): GlobalCheck | undefined {
    const check = this.#serviceChecks.get(service)
    if (!check) return undefined
    const stage = this.guard.stages[1 + [...this.#serviceChecks.keys()].indexOf(service)] as Stage
    return { check, notify: stage.notify, unban: (source) => this.guard.unbanIn([stage], source) }
  }

  /** The caller must first tick the guard to the current time. The next tick emits the ban's notice. */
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
