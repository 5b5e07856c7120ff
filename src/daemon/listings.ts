import type { Plan } from '../config/plan.js'
import type { Alarm, Ban } from '../core/check.js'
import type { CheckOrigin, Guard } from '../core/guard.js'
import type { Spammer } from '../core/reputation.js'
import type { WithPipeline } from '../explain/why.js'
import type { Firewall } from '../firewall/firewall.js'
import { parseNetwork } from '../lib/address.js'
import type { StateOwner } from '../state/state-writer.js'
import type { GlobalGuard } from './global-guard.js'

/** `enforced` is set only on the bans that are meant for a firewall. */
export type ListedBan = WithPipeline<Ban> & { readonly enforced?: boolean }

/** What the listings need from the daemon. */
interface Guards {
  readonly operator: GlobalGuard
  readonly plan: Plan
  readonly firewall: Firewall
  owners(): StateOwner[]
}

export const bansOf = (daemon: Guards): WithPipeline<Ban>[] => gather(daemon, (guard) => guard.bans())
export const alarmsOf = (daemon: Guards): WithPipeline<Alarm>[] => gather(daemon, (guard) => guard.alarms())
export const spammersOf = (daemon: Guards): WithPipeline<Spammer>[] => gather(daemon, (guard) => guard.spammers())

export function withEnforcement(daemon: Guards, bans: readonly WithPipeline<Ban>[]): ListedBan[] {
  const { operator, plan, firewall } = daemon
  const firewallChecks = new Set(
    daemon
      .owners()
      .flatMap(({ name, guard }) =>
        guard.stages.flatMap((stage) => (stage.has('firewallBans') ? `${name} ${stage.name}` : [])),
      ),
  )
  const isForFirewall = ({ pipeline, check, source }: WithPipeline<Ban>): boolean =>
    pipeline === undefined
      ? Boolean(check === operator.check.name && plan.firewall.use && parseNetwork(source))
      : firewallChecks.has(`${pipeline} ${check}`)
  return bans.map((ban) => (isForFirewall(ban) ? { ...ban, enforced: !ban.shadow && firewall.enforces(ban) } : ban))
}

function gather<Item extends CheckOrigin>(daemon: Guards, list: (guard: Guard) => Item[]): WithPipeline<Item>[] {
  return daemon.owners().flatMap((owner) => {
    const items = list(owner.guard)
    return owner === daemon.operator ? items : items.map((item) => Object.assign(item, { pipeline: owner.name }))
  })
}
