import type { Why } from '../explain/why.js'
import { canonicalAddress, enclosingNetworks, parseNetwork } from '../lib/address.js'
import { keyOf } from '../lib/keyed-table.js'
import type { Daemon } from './daemon.js'
import { alarmsOf, bansOf, spammersOf, withEnforcement } from './listings.js'

export function whyOf(daemon: Daemon, given: string): Why {
  const source = keyOf(canonicalAddress(given))
  // A ban may apply to any network that contains the source, depending on the `ipv6_prefix` at the time of the ban, or
  // to an operator's pattern.
  const network = parseNetwork(source)
  const names = new Set([
    source,
    daemon.operator.covering(source)?.source,
    ...(network ? enclosingNetworks(network) : []),
  ])
  const appliesToSource = (item: { readonly source: string }): boolean => names.has(item.source)
  const pipelines = [...daemon.pipelines.values()]
  return {
    source,
    time: daemon.clock.now(),
    allowed: pipelines.some(({ guard }) => guard.allows(source)),
    bans: withEnforcement(daemon, bansOf(daemon).filter(appliesToSource)),
    alarms: alarmsOf(daemon).filter(appliesToSource),
    loads: pipelines.flatMap(({ name: pipeline, guard }) =>
      guard.stages.flatMap((stage) =>
        Array.from(stage.loads(source, guard.now), (load) => ({ ...load, pipeline, check: stage.name })),
      ),
    ),
    spammers: spammersOf(daemon).filter(appliesToSource),
    drops: pipelines.flatMap(({ name: pipeline, dropLog, samples }) => {
      const drops = dropLog.of(source, samples)
      return drops ? { ...drops, pipeline } : []
    }),
  }
}
