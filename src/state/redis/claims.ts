import type { Notice } from '../../core/notice.js'
import type { Stage } from '../../core/stage.js'
import { NoticeCatalog } from '../../explain/notices.js'
import { type RedisConnection, Script, SYNC_BATCH_SIZE } from './connection.js'
import { uniqueId } from './counter-replica.js'
import { idOf, scopeOf } from './shared-check.js'

const MAX_WAITING_CLAIMS = 100_000
const HOUR = 3600

// A claim is "+" (start) or "-" (end) followed by a unique id. The first claim with each sign wins, and wins again if
// it is retried.
const CLAIM = new Script(`
local won = {}
for index, key in ipairs(KEYS) do
  local claim, seconds = string.match(ARGV[index], '(%S+) (%d+)')
  local old = redis.call('GET', key)
  won[index] = (not old or old == claim or string.sub(old, 1, 1) ~= string.sub(claim, 1, 1)) and 1 or 0
  if won[index] == 1 then redis.call('SET', key, claim, 'EX', seconds) end
end
return won`)

interface Claim {
  readonly id: string
  readonly argument: string
  answer(won: boolean): void
}

/** Decides which node sends a notice when several nodes detect the same change. */
export class Claims {
  readonly #connection: RedisConnection
  // Entries are never removed from these two, because a check that a reload removes still emits its last notices.
  readonly #catalog = new NoticeCatalog()
  readonly #checksWithBansPerRule = new Set<string>()
  #waiting: Claim[] = []

  constructor(connection: RedisConnection) {
    this.#connection = connection
  }

  get waiting(): number {
    return this.#waiting.length
  }

  /** Learns the claim rules that a check's kind declares. */
  register({ name, traits }: Stage): void {
    this.#catalog.add(traits?.notices)
    if (traits?.bansPerRule) this.#checksWithBansPerRule.add(name)
  }

  /** Resolves with whether this node should send the notice. */
  claim(guard: string, notice: Notice): Promise<boolean> {
    const { check, source, time, until, set, rule, id: device, renewed, shadow = false } = notice
    const { topic, begins, seconds: longest = 0 } = this.#catalog.typeOf(notice).once ?? {}
    if (!topic || renewed || this.#waiting.length >= MAX_WAITING_CLAIMS) return Promise.resolve(true)
    // A source can have one ban per firewall set and per rule. A device has one alarm for all its addresses.
    const ownRule = this.#checksWithBansPerRule.has(check) ? rule : undefined
    const which = topic === 'alarm' ? [device ?? source] : [source, set, ownRule]
    const id = idOf(scopeOf(guard, check, shadow), [topic, ...which].join(' '))
    const seconds = begins && until !== undefined ? Math.ceil(Math.max(0, until - time)) + HOUR : longest
    return new Promise((answer) =>
      this.#waiting.push({ id, argument: `${begins ? '+' : '-'}${uniqueId()} ${seconds}`, answer }),
    )
  }

  async send(): Promise<void> {
    const batch = this.#waiting.slice(0, SYNC_BATCH_SIZE)
    const won = await this.#connection.each<number>(
      CLAIM,
      batch.map(({ id, argument }) => ({ id, keys: [this.#connection.keyOf('n', id)], argument })),
    )
    this.#waiting = this.#waiting.slice(batch.length)
    for (const [index, { answer }] of batch.entries()) answer(won[index] === 1)
  }

  /**
   * Grants every waiting claim while Redis is unreachable, because a duplicate notice is better than a lost one. The
   * claims stay queued, so that Redis can decide the next notice correctly.
   */
  grantAll(): void {
    for (const { answer } of this.#waiting) answer(true)
  }
}
