import { formatNetwork, networkOf, parseNetwork } from '../lib/address.js'
import { messageOf } from '../lib/text.js'
import { type Change, type FirewallBackend, type Listing, slicer } from './backend.js'
import { DesiredElements } from './desired-elements.js'

/**
 * The tolerance for expiry times. The kernel starts a timeout when it receives the element, and listing a large set is
 * slow.
 */
const SLACK_SECONDS = 30
/** Enough commands to find one bad element among a million by bisection. */
const MAX_BISECT_COMMANDS = 40

/** One firewall set, kept in sync with the bans that belong in it. */
export class ManagedSet {
  readonly name: string
  wanted = new DesiredElements()
  /** Whether Breakwater owns the set. In a user's set, we change only the elements that we added. */
  readonly own: boolean
  tool: FirewallBackend
  /** Whether the set may differ from `wanted`. */
  stale = true
  problem: string | undefined
  readonly #now: () => number
  /** Our elements in the set, with their expiry times. */
  #ours = new Map<string, number>()
  #others = new Map<string, number>()
  /** Bans that ended before the set was first listed. An earlier run may have left them in the set. */
  #lifted: Set<string> | undefined = new Set()
  #timeouts = true
  #listed = false

  constructor(tool: FirewallBackend, name: string, own: boolean, now: () => number) {
    this.tool = tool
    this.name = name
    this.own = own
    this.#now = now
  }

  get size(): number {
    return this.#ours.size
  }

  lift(source: string): void {
    this.#lifted?.add(source)
    this.stale = true
  }

  enforces(source: string): boolean {
    const has = (element: string): boolean => this.#ours.has(element) || this.#others.has(element)
    const pieces = [...this.wanted.coversOf(source)]
    return pieces.length > 0 && pieces.every((covers) => some(covers, this.size + this.#others.size > 0, has))
  }

  /**
   * Updates the set to match `wanted`, listing it first if `audit` is set. Returns how many of our elements had
   * disappeared.
   */
  async sync(audit: boolean): Promise<number> {
    this.stale = false
    try {
      const missing = audit || !this.#listed ? await slicer.finish(this.#adopt(await this.tool.list(this.name))) : 0
      const failure = await this.#apply(await slicer.finish(this.#changes()), { commands: MAX_BISECT_COMMANDS })
      this.problem = failure
      return missing
    } catch (error) {
      this.forget(messageOf(error))
      return 0
    }
  }

  /** Discards the cached content of a set that cannot be reached, because that content can no longer be trusted. */
  forget(problem: string): void {
    this.problem = problem
    this.#lifted = new Set([...(this.#lifted ?? []), ...this.#ours.keys()])
    this.#ours = new Map()
    this.#others = new Map()
    this.#listed = false
    this.stale = false
  }

  /** Takes over a listing of the set, and returns how many of our elements it lacks. */
  *#adopt({ timeouts, elements }: Listing): Generator<void, number> {
    const now = this.#now()
    const before = this.#ours
    const wanted = elements.size + before.size > 0 ? yield* this.wanted.elements(now) : before
    const isOurs = (element: string, until: number): boolean =>
      this.own ||
      before.has(element) ||
      this.#lifted?.has(element) === true ||
      // An earlier run added the element, unless it outlasts the ban, in which case the user did.
      (wanted.has(element)
        ? !timeouts || until <= (wanted.get(element) as number) + SLACK_SECONDS
        : this.wanted.has(element))
    // `enforces` may be called during a pause, so the old maps stay until the new ones are complete.
    const [ours, others] = [new Map<string, number>(), new Map<string, number>()]
    for (const [element, left] of elements) {
      ;(isOurs(element, now + left) ? ours : others).set(element, now + left)
      yield
    }
    this.#ours = ours
    this.#others = others
    this.#timeouts = timeouts
    this.#lifted = undefined
    this.#listed = true
    let missing = 0
    for (const element of before.keys()) {
      if (!elements.has(element) && (wanted.get(element) ?? 0) > now + 2) missing++
      yield
    }
    return missing
  }

  *#changes(): Generator<void, Change[]> {
    const now = this.#now()
    const wanted = yield* this.wanted.elements(now)
    const isInTheirRange = rangeTest(this.tool.name === 'nftables' ? this.#others.keys() : [])
    const changes: Change[] = []
    for (const element of this.#ours.keys()) {
      if (!wanted.has(element)) changes.push({ element, present: true, seconds: 0 })
      yield
    }
    for (const [element, until] of wanted) {
      yield
      const held = this.#ours.get(element)
      if (held === undefined ? (this.#others.get(element) ?? 0) >= until : this.#expiryMatches(held, until, now))
        continue
      if (held === undefined && isInTheirRange(element)) continue
      const left = Math.ceil(until - now)
      const seconds = Number.isFinite(left) ? Math.min(left, this.tool.longestTimeout) : left
      changes.push({ element, present: held !== undefined || this.#others.has(element), seconds })
    }
    return changes
  }

  #expiryMatches(held: number, until: number, now: number): boolean {
    if (!this.#timeouts || held === until) return true
    // A timeout that would end before the ban is renewed in good time, also if it was capped at `longestTimeout`.
    const early = held < until - 2 && held < now + Math.min(until - now - SLACK_SECONDS, this.tool.longestTimeout / 2)
    const endsSoon = held < until - 2 && held < now + SLACK_SECONDS
    return !early && !endsSoon && held <= until + SLACK_SECONDS
  }

  /**
   * Applies the changes and returns the first error message, if any. A failed batch is split in half and retried, so
   * that one rejected change does not block the others.
   */
  async #apply(changes: readonly Change[], budget: { commands: number }): Promise<string | undefined> {
    if (changes.length === 0) return undefined
    try {
      const now = this.#now()
      await this.tool.change(this.name, changes, this.#timeouts)
      await slicer.forEach(changes, ({ element, seconds }) => {
        this.#others.delete(element)
        if (seconds === 0) this.#ours.delete(element)
        else this.#ours.set(element, now + seconds)
      })
      return undefined
    } catch (error) {
      budget.commands -= 2
      if (changes.length === 1 || budget.commands < 0) return messageOf(error)
      const half = changes.length >> 1
      const first = await this.#apply(changes.slice(0, half), budget)
      return (await this.#apply(changes.slice(half), budget)) ?? first
    }
  }
}

/**
 * Whether `has` is true of any element. The search is skipped for an empty set, to avoid formatting every wider
 * network.
 */
function some(elements: Iterable<string>, setHasElements: boolean, has: (element: string) => boolean): boolean {
  if (setHasElements) for (const element of elements) if (has(element)) return true
  return false
}

/**
 * Returns a test of whether an element lies inside a wider range in `elements`. nftables would reject such an element,
 * and it is redundant while the range exists.
 */
function rangeTest(elements: Iterable<string>): (element: string) => boolean {
  const ranges = new Set([...elements].filter((element) => element.includes('/')))
  const prefixes = [...new Set(Array.from(ranges, (range) => Number(range.split('/')[1])))]
  return (element) => {
    const network = prefixes.length > 0 ? parseNetwork(element) : undefined
    return (
      network !== undefined &&
      prefixes.some((prefix) => prefix < network.prefix && ranges.has(formatNetwork(networkOf(network, prefix))))
    )
  }
}
