import { senderTest } from '../lib/sender-map.js'
import type { Daemon } from './daemon.js'
import { Conflict } from './global-guard.js'
import { type ListedBan, withEnforcement } from './listings.js'

/** Bans a sender in every pipeline. If `seconds` is undefined, the ban lasts until it is lifted. */
export async function ban(
  daemon: Daemon,
  source: string,
  reason: string,
  seconds: number | undefined,
): Promise<ListedBan> {
  const { operator, plan, stateWriter, firewall } = daemon
  if (senderTest(plan.allow)(source) && !/\/\d+$/.test(source))
    throw new Conflict(`${source} is on the allow list, so it is never banned`)
  const made = await daemon.applyAndPersist(() => {
    const fresh = operator.ban(source, reason, seconds)
    // Changing the expiry of an existing ban emits no notice, so the store and the firewall are updated here.
    stateWriter.touch(operator, fresh.source)
    firewall.touch(fresh)
    return fresh
  })
  return withEnforcement(daemon, [{ ...made, check: operator.check.name }])[0] as ListedBan
}

/** Lifts the source's bans in every pipeline. Returns whether it had any. */
export async function unban(daemon: Daemon, source: string): Promise<boolean> {
  const lifted = await daemon.applyAndPersist(() => daemon.owners().filter(({ guard }) => guard.unban(source)))
  const wider = daemon.operator.covering(source)
  if (wider) throw new Conflict(`${source} is still covered by the ban of ${wider.source}; lift that one`)
  return lifted.length > 0
}
