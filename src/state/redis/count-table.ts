import type { CountKeeper, SharedCounts } from '../../core/replication.js'
import { KeyedTable, keyOf } from '../../lib/keyed-table.js'
import { detached } from '../../lib/text.js'
import { AT_ONCE, type Link } from './connection.js'
import { CLOCK_SLACK_SECONDS, EXCHANGE, Tally } from './counter-replica.js'
import type { Changed } from './feed.js'
import { idOf, type Member } from './member.js'

const MAX_TALLIES = 250_000
/** Room for a counter's category and key as JSON. */
const LONGEST_KEY = 8192
const SHARE_SWEPT = 1 / 50

/** The shared counts of one table of one check. It outlives a reload, which brings a new keeper. */
export class CountTable implements SharedCounts {
  readonly kind: 't' | 'e'
  member: Member
  keeper: CountKeeper
  readonly #scope: string
  readonly #tallies = new KeyedTable<Tally>(MAX_TALLIES, ({ weight }) => weight)
  #dirty: Tally[] = []

  constructor(scope: string, everywhere: boolean, member: Member, keeper: CountKeeper) {
    this.kind = everywhere ? 'e' : 't'
    this.member = member
    this.keeper = keeper
    this.#scope = scope
  }

  get waiting(): number {
    return this.#dirty.length
  }

  get evicted(): number {
    return this.#tallies.evicted
  }

  add(key: string, name: string, amount: number, until: number): void {
    this.#touch(key).add(name, amount, until, false)
  }

  addLasting(key: string, name: string, amount: number, until: number): void {
    this.#touch(key).add(name, amount, until, true)
  }

  spread(key: string): void {
    this.#touch(key).spreads = true
  }

  reset(key: string, graceUntil = 0): void {
    const tally = this.#touch(key)
    tally.reset(graceUntil, this.member.engine.now)
    tally.spreads = true
  }

  /** Sends everything again, for a Redis that may have lost it. */
  touchAll(): void {
    for (const [key] of this.#tallies.select()) this.#touch(key)
  }

  /** For an import: sends all that the check has counted, in place of what Redis has under the same keys. */
  replaceAll(): void {
    const met = new Set<string>()
    const fresh = (key: string): string => {
      if (!met.has(key)) this.reset(key)
      met.add(key)
      return key
    }
    const replacing: SharedCounts = {
      add: (key, ...rest) => this.add(fresh(key), ...rest),
      addLasting: (key, ...rest) => this.addLasting(fresh(key), ...rest),
      reset: (key, graceUntil) => this.reset(fresh(key), graceUntil),
      spread() {},
    }
    this.keeper.publish(replacing, this.member.engine.catchUp())
  }

  /** Sends the next of what has changed, and takes its totals back. `tell` lets the other nodes know. */
  async send(link: Link, tell: (changes: Changed[]) => Promise<void>): Promise<void> {
    const batch = this.#dirty.splice(0, AT_ONCE)
    const spreading = batch.filter(({ spreads }) => spreads || this.kind === 'e')
    for (const tally of batch) Object.assign(tally, { dirty: false, spreads: false })
    try {
      await this.#exchange(link, batch)
      await tell(spreading.map(({ key }) => [this.kind, idOf(this.#scope, key)]))
    } catch (error) {
      for (const tally of batch) this.#mark(tally)
      for (const tally of spreading) tally.spreads = true
      throw error
    }
  }

  /** Fetches the totals of keys that other nodes have changed. `silently` is for a ban that has been announced already. */
  async fetch(link: Link, keys: Iterable<string>, silently = false): Promise<void> {
    await this.#exchange(
      link,
      Array.from(new Set(keys), (key) => this.#tallyOf(key)),
      silently,
    )
  }

  sweep(): void {
    const oldest = this.member.engine.now - CLOCK_SLACK_SECONDS
    this.#tallies.sweepSome(this.#tallies.size * SHARE_SWEPT, ({ dirty, until }) => dirty || until >= oldest)
  }

  async #exchange(link: Link, tallies: readonly Tally[], silently = false): Promise<void> {
    const asked = this.member.engine.catchUp()
    const items = tallies.map((tally) => {
      const id = idOf(this.#scope, tally.key)
      return {
        id,
        keys: [link.keyOf(this.kind, id), `${link.keyOf('p', id)} ${tally.part}`],
        argument: tally.request(asked),
      }
    })
    const replies = await link.each<string>(EXCHANGE, items)
    const { member, keeper } = this
    const now = member.engine.catchUp()
    const { shadow, report, allows } = member.stage
    const context = silently ? { now, shadow, report, allows, prepared: undefined, notify() {} } : member.stage
    for (const [index, tally] of tallies.entries()) {
      const { key } = tally
      const { graceUntil, news } = tally.take(replies[index] as string, now)
      member.stage.safely(() => {
        if (graceUntil !== undefined) keeper.clear(key, graceUntil, context)
        for (const { took, ...share } of news) if (keeper.absorb({ key, ...share }, context) !== 'later') took()
      })
    }
  }

  #tallyOf(key: string): Tally {
    const known = this.#tallies.get(key)
    if (known) return known
    const [tally, { evicted }] = [new Tally(key.length > LONGEST_KEY ? keyOf(key) : detached(key)), this.#tallies]
    this.#tallies.add(key, tally)
    if (this.#tallies.evicted > evicted)
      this.#dirty = this.#dirty.filter((each) => this.#tallies.get(each.key) === each)
    return tally
  }

  #touch(key: string): Tally {
    const tally = this.#tallyOf(key)
    if (!tally.dirty) this.#mark(tally)
    return tally
  }

  #mark(tally: Tally): void {
    if (!tally.dirty) this.#dirty.push(tally)
    tally.dirty = true
  }
}
