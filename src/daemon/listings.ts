import type { Plan } from '../config/plan.js'
import type { Alarm, Ban } from '../core/check.js'
import type { Notice } from '../core/notice.js'
import { bySuspicion, type Spammer } from '../core/reputation.js'
import type { Stage } from '../core/stage.js'
import type { WithPipeline } from '../explain/why.js'
import type { Firewall } from '../firewall/firewall.js'
import { parseNetwork } from '../lib/address.js'
import type { TimeSlicer } from '../lib/time-slicer.js'
import type { StateOwner } from '../state/state-writer.js'
import type { GlobalGuard } from './global-guard.js'

/** `enforced` is set only on the bans that are meant for a firewall. */
export type ListedBan = WithPipeline<Ban> & { readonly enforced?: boolean }

/** The check and the pipeline that an item of a list belongs to. */
export type Origin = WithPipeline<object>

/** Selects one of a check's lists. */
export type List<Item> = (stage: Stage) => Iterable<Item>

export const BANS: List<Ban> = (stage) => stage.bans()
export const ALARMS: List<Alarm> = (stage) => stage.alarms()
export const SPAMMERS: List<Spammer> = (stage) => stage.spammers()

/** What the listings need from the daemon. */
interface Guards {
  readonly operator: GlobalGuard
  readonly plan: Plan
  readonly firewall: Firewall
  readonly slicer: TimeSlicer
  owners(): StateOwner[]
}

/**
 * Visits a list of every check, in time slices. Events are judged in between, so an item that comes or goes meanwhile
 * may or may not be visited. Every other item is visited once.
 */
export async function visitAll<Item>(
  daemon: Guards,
  list: List<Item>,
  visit: (item: Item, origin: Origin) => unknown,
): Promise<void> {
  for (const [stage, origin] of allStages(daemon))
    await daemon.slicer.forEach(list(stage), (item) => visit(item, origin))
}

/** Collects the items of a list of every check, or those for which `keep` returns true. */
export async function listAll<Item extends object>(
  daemon: Guards,
  list: List<Item>,
  keep: (item: Item) => boolean = () => true,
): Promise<WithPipeline<Item>[]> {
  const items: WithPipeline<Item>[] = []
  await visitAll(daemon, list, (item, origin) => keep(item) && items.push(withOrigin(item, origin)))
  return items
}

export async function countAll(daemon: Guards, list: List<unknown>): Promise<number> {
  let count = 0
  await visitAll(daemon, list, () => count++)
  return count
}

export function withOrigin<Item extends object>(item: Item, origin: Origin): WithPipeline<Item> {
  // On Node 20, spreading an object and then adding members is several times as slow.
  return Object.assign({}, item, origin)
}

export const newestFirst = (a: Ban, b: Ban): number => b.since - a.since

export async function listBans(daemon: Guards): Promise<ListedBan[]> {
  const bans = await daemon.slicer.toSorted(await listAll(daemon, BANS), newestFirst)
  return daemon.slicer.map(bans, enforcementMarker(daemon))
}

/** Lists the known spammers, the surest first. */
export async function listSpammers(daemon: Guards): Promise<WithPipeline<Spammer>[]> {
  return daemon.slicer.toSorted(await listAll(daemon, SPAMMERS), bySuspicion)
}

/** Yields, for each open ban and alarm, a notice like the one that announced it. */
export function* openNoticesOf(daemon: Guards): Generator<Notice> {
  for (const [stage, origin] of allStages(daemon))
    for (const ban of stage.bans()) yield { ...withOrigin(ban, origin), type: 'banned', time: ban.since }
  for (const [stage, origin] of allStages(daemon))
    for (const alarm of stage.alarms()) yield { type: 'alarm-raised', ...withOrigin(alarm, origin), time: alarm.since }
}

export function withEnforcement(daemon: Guards, bans: readonly WithPipeline<Ban>[]): ListedBan[] {
  return bans.map(enforcementMarker(daemon))
}

function* allStages(daemon: Guards): Generator<readonly [Stage, Origin]> {
  for (const owner of daemon.owners()) {
    const place = owner === daemon.operator ? {} : { pipeline: owner.name }
    for (const stage of owner.guard.stages)
      yield [stage, { check: stage.name, ...(stage.shadow && { shadow: true }), ...place }]
  }
}

function enforcementMarker(daemon: Guards): (ban: WithPipeline<Ban>) => ListedBan {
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
  return (ban) => (isForFirewall(ban) ? { ...ban, enforced: !ban.shadow && firewall.enforces(ban) } : ban)
}
