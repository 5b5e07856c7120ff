import type { Ban } from '../core/check.js'
import type { Why, WithPipeline } from '../explain/why.js'
import { canonicalAddress, enclosingNetworks, parseNetwork } from '../lib/address.js'
import { keyOf } from '../lib/keyed-table.js'
import { containerSourceOf, namesContainer } from '../lib/kubernetes.js'
import type { Daemon } from './daemon.js'
import { alarmsOf, bansOf, spammersOf, withEnforcement } from './listings.js'

const MAX_OTHER_MATCHES = 20

/** Explains a source. If nothing is known under the given name, it is taken as the name of a pod or a container. */
export function whyOf(daemon: Daemon, given: string): Why {
  const bans = bansOf(daemon)
  const source = keyOf(canonicalAddress(given))
  const direct = explainSource(daemon, source, bans)
  const containers = containersNamed(daemon, given, bans)
  const [best] = containers
  const why = best === undefined || isKnown(direct) ? direct : explainSource(daemon, best, bans)
  const others = containers.filter((each) => each !== why.source).slice(0, MAX_OTHER_MATCHES)
  return others.length > 0 ? { ...why, also_matches: others } : why
}

function isKnown({ allowed, bans, alarms, loads, spammers, drops }: Why): boolean {
  return allowed || [bans, alarms, loads, spammers, drops].some(({ length }) => length > 0)
}

/** Lists the containers that a name could mean: banned ones first, then those with dropped lines, then the rest. */
function containersNamed({ pipelines }: Daemon, name: string, bans: readonly Ban[]): string[] {
  const sources = [
    ...bans.map(({ source }) => source),
    ...[...pipelines.values()].flatMap(({ dropLog }) => dropLog.sources()),
    ...[...pipelines.values()].flatMap(({ inputs }) => inputs.aliases().map(({ source }) => source)),
  ]
  const [word = ''] = name.split('/')
  return [...new Set(sources.filter((source) => source.includes(word) && namesContainer(name, source)))]
}

function explainSource(daemon: Daemon, source: string, bans: readonly WithPipeline<Ban>[]): Why {
  const pipelines = [...daemon.pipelines.values()]
  // A container is known by its own name and by the paths of its log files.
  const container = containerSourceOf(source) ?? source
  const paths = pipelines.flatMap(({ inputs }) => inputs.aliases()).filter((each) => each.source === container)
  const own = [...new Set([source, keyOf(container), ...paths.map(({ alias }) => keyOf(alias))])]
  // A ban may apply to any network that contains the source, depending on the `ipv6_prefix` at the time of the ban, or
  // to an operator's pattern.
  const network = parseNetwork(source)
  const names = new Set([
    ...own.flatMap((name) => [name, daemon.operator.covering(name)?.source]),
    ...(network ? enclosingNetworks(network) : []),
  ])
  const appliesToSource = (item: { readonly source: string }): boolean => names.has(item.source)
  return {
    source,
    time: daemon.clock.now(),
    allowed: pipelines.some(({ guard }) => own.some(guard.allows)),
    bans: withEnforcement(daemon, bans.filter(appliesToSource)),
    alarms: alarmsOf(daemon).filter(appliesToSource),
    loads: pipelines.flatMap(({ name: pipeline, guard }) =>
      guard.stages.flatMap((stage) =>
        own.flatMap((name) =>
          Array.from(stage.loads(name, guard.now), (load) => ({ ...load, pipeline, check: stage.name })),
        ),
      ),
    ),
    spammers: spammersOf(daemon).filter(appliesToSource),
    drops: pipelines.flatMap(({ name: pipeline, dropLog, samples }) =>
      own.flatMap((name) => {
        const drops = dropLog.of(name, samples)
        return drops ? { ...drops, pipeline } : []
      }),
    ),
  }
}
