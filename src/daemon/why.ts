import type { Why } from '../explain/why.js'
import { canonicalAddress, enclosingNetworks, parseNetwork } from '../lib/address.js'
import { keyOf } from '../lib/keyed-table.js'
import { containerSourceOf, namesContainer } from '../lib/kubernetes.js'
import type { Daemon } from './daemon.js'
import { ALARMS, BANS, listAll, SPAMMERS, withEnforcement } from './listings.js'

const MAX_OTHER_MATCHES = 20

/** Explains a source. If nothing is known under the given name, it is taken as the name of a pod or a container. */
export async function whyOf(daemon: Daemon, given: string): Promise<Why> {
  const direct = await explainSource(daemon, keyOf(canonicalAddress(given)))
  const containers = await containersNamed(daemon, given)
  const [best] = containers
  const why = best === undefined || isKnown(direct) ? direct : await explainSource(daemon, best)
  const others = containers.filter((each) => each !== why.source).slice(0, MAX_OTHER_MATCHES)
  return others.length > 0 ? { ...why, also_matches: others } : why
}

function isKnown({ allowed, bans, alarms, loads, spammers, drops }: Why): boolean {
  return allowed || [bans, alarms, loads, spammers, drops].some(({ length }) => length > 0)
}

/** Lists the containers that a name could mean: banned ones first, then those with dropped lines, then the rest. */
async function containersNamed(daemon: Daemon, name: string): Promise<string[]> {
  const pipelines = [...daemon.pipelines.values()]
  const [word = ''] = name.split('/')
  const matches = (source: string): boolean => source.includes(word) && namesContainer(name, source)
  const banned = await listAll(daemon, BANS, ({ source }) => matches(source))
  const found = new Set(banned.map(({ source }) => source))
  const others = [
    ...pipelines.flatMap(({ dropLog }) => dropLog.sources()),
    ...pipelines.flatMap(({ inputs }) => inputs.aliases().map(({ source }) => source)),
  ]
  await daemon.slicer.forEach(others, (source) => matches(source) && found.add(source))
  return [...found]
}

async function explainSource(daemon: Daemon, source: string): Promise<Why> {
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
    bans: withEnforcement(daemon, await listAll(daemon, BANS, appliesToSource)),
    alarms: await listAll(daemon, ALARMS, appliesToSource),
    loads: pipelines.flatMap(({ name: pipeline, guard }) =>
      guard.stages.flatMap((stage) =>
        own.flatMap((name) =>
          Array.from(stage.loads(name, guard.now), (load) => ({ ...load, pipeline, check: stage.name })),
        ),
      ),
    ),
    spammers: await listAll(daemon, SPAMMERS, appliesToSource),
    drops: pipelines.flatMap(({ name: pipeline, dropLog, samples }) =>
      own.flatMap((name) => {
        const drops = dropLog.of(name, samples)
        return drops ? { ...drops, pipeline } : []
      }),
    ),
  }
}
