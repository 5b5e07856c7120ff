import type { Load } from '../core/check.js'
import type { Spammer } from '../core/reputation.js'
import { rankSpammers } from '../core/reputation.js'
import type { WithPipeline } from '../explain/why.js'
import type { Daemon } from './daemon.js'
import type { Series } from './history.js'
import { bansOf, type ListedBan, spammersOf, withEnforcement } from './listings.js'
import { type Status, statusOf } from './status.js'

const ROWS = { loudest: 10, bans: 50, spammers: 20, alarms: 50 } as const

interface PartialList<Item> {
  /** The total number of matches. `rows` holds only the first of them. */
  readonly count: number
  readonly rows: readonly Item[]
}

/** The data for the dashboard. Its size does not grow with the number of sources. */
export interface Overview {
  readonly time: number
  /** Whether the traffic is generated. */
  readonly demo: boolean
  readonly status: Status
  readonly history: Readonly<Record<string, readonly Series[]>>
  /** The names of the pipelines that have a check that can learn. */
  readonly learners: readonly string[]
  readonly loudest: readonly WithPipeline<Load>[]
  readonly bans: PartialList<ListedBan>
  readonly spammers: PartialList<WithPipeline<Spammer>>
  readonly alarms: number
  /** How long the daemon took to compute this overview. The dashboard polls less often if it takes long. */
  readonly milliseconds: number
}

export function overviewOf(daemon: Daemon, search: string): Overview {
  const start = performance.now()
  const wanted = search.trim().toLowerCase()
  const matches = ({ source }: { readonly source: string }): boolean =>
    wanted === '' || source.toLowerCase().includes(wanted)
  const pipelines = [...daemon.pipelines.values()]
  const allBans = bansOf(daemon)
  const status = statusOf(daemon, allBans.length)
  const [bans, spammers, alarms] = [
    allBans.filter(matches),
    spammersOf(daemon).filter(matches),
    status.alarms.filter(matches),
  ]
  return {
    time: daemon.clock.now(),
    demo: daemon.isDemo,
    status: { ...status, alarms: alarms.slice(0, ROWS.alarms) },
    history: Object.fromEntries(pipelines.map(({ name, histories }) => [name, histories])),
    learners: pipelines
      .filter(({ guard }) => guard.stages.some(({ traits }) => traits?.learns))
      .map(({ name }) => name),
    loudest: loudestOf(daemon, matches),
    bans: {
      count: bans.length,
      rows: withEnforcement(daemon, bans.sort((a, b) => b.since - a.since).slice(0, ROWS.bans)),
    },
    spammers: { count: spammers.length, rows: rankSpammers(spammers).slice(0, ROWS.spammers) },
    alarms: alarms.length,
    milliseconds: performance.now() - start,
  }
}

const shareOf = ({ count, limit }: Load): number => count / Math.max(1, limit)

function loudestOf({ pipelines }: Daemon, matches: (load: Load) => boolean): WithPipeline<Load>[] {
  const loudest: WithPipeline<Load>[] = []
  let least = 0
  for (const { name: pipeline, guard } of pipelines.values()) {
    for (const stage of guard.stages) {
      for (const load of stage.loads()) {
        if (shareOf(load) <= least || !matches(load)) continue
        loudest.push({ ...load, pipeline, check: stage.name })
        loudest.sort((a, b) => shareOf(b) - shareOf(a)).splice(ROWS.loudest)
        if (loudest.length === ROWS.loudest) least = shareOf(loudest.at(-1) as Load)
      }
    }
  }
  return loudest
}
