import type { Alarm, Ban, Load } from '../core/check.js'
import { bySuspicion, type Spammer } from '../core/reputation.js'
import type { WithPipeline } from '../explain/why.js'
import type { Daemon } from './daemon.js'
import type { Series } from './history.js'
import {
  ALARMS,
  BANS,
  type ListedBan,
  newestFirst,
  type Origin,
  SPAMMERS,
  visitAll,
  withEnforcement,
  withOrigin,
} from './listings.js'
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
  /** How long the daemon took to compute this overview, with its pauses. The dashboard polls less often if it takes long. */
  readonly milliseconds: number
}

export async function overviewOf(daemon: Daemon, search: string): Promise<Overview> {
  const start = performance.now()
  const wanted = search.trim().toLowerCase()
  const matches = ({ source }: { readonly source: string }): boolean =>
    wanted === '' || source.toLowerCase().includes(wanted)
  const loudest = new FirstRows<Load>(ROWS.loudest, (a, b) => shareOf(b) - shareOf(a))
  const bans = new FirstRows<Ban>(ROWS.bans, newestFirst)
  const spammers = new FirstRows<Spammer>(ROWS.spammers, bySuspicion)
  const alarms = new FirstRows<Alarm>(ROWS.alarms, () => 0)
  let allBans = 0
  await visitAll(
    daemon,
    (stage) => stage.loads(),
    (load, origin) => shareOf(load) > 0 && matches(load) && loudest.add(load, origin),
  )
  await visitAll(daemon, BANS, (ban, origin) => {
    allBans++
    if (matches(ban)) bans.add(ban, origin)
  })
  await visitAll(daemon, SPAMMERS, (spammer, origin) => matches(spammer) && spammers.add(spammer, origin))
  await visitAll(daemon, ALARMS, (alarm, origin) => matches(alarm) && alarms.add(alarm, origin))
  const pipelines = [...daemon.pipelines.values()]
  return {
    time: daemon.clock.now(),
    demo: daemon.isDemo,
    status: statusOf(daemon, allBans, alarms.withOrigins()),
    history: Object.fromEntries(pipelines.map(({ name, histories }) => [name, histories])),
    learners: pipelines
      .filter(({ guard }) => guard.stages.some(({ traits }) => traits?.learns))
      .map(({ name }) => name),
    loudest: loudest.rows.map(([load, { pipeline = '', check }]) => ({ ...load, pipeline, check })),
    bans: { count: bans.count, rows: withEnforcement(daemon, bans.withOrigins()) },
    spammers: { count: spammers.count, rows: spammers.withOrigins() },
    alarms: alarms.count,
    milliseconds: performance.now() - start,
  }
}

const shareOf = ({ count, limit }: Load): number => count / Math.max(1, limit)

/** Counts items, and keeps those that a stable sort of all of them would put first. */
class FirstRows<Item extends object> {
  count = 0
  readonly rows: (readonly [Item, Origin])[] = []
  readonly #limit: number
  readonly #compare: (a: Item, b: Item) => number

  constructor(limit: number, compare: (a: Item, b: Item) => number) {
    this.#limit = limit
    this.#compare = compare
  }

  add(item: Item, origin: Origin): void {
    this.count++
    const place = this.rows.findLastIndex(([other]) => !(this.#compare(item, other) < 0)) + 1
    if (place === this.#limit) return
    // A user's check may yield the same object for every item, so it is copied.
    this.rows.splice(place, 0, [{ ...item }, origin])
    if (this.rows.length > this.#limit) this.rows.pop()
  }

  withOrigins(): WithPipeline<Item>[] {
    return this.rows.map(([item, origin]) => withOrigin(item, origin))
  }
}
