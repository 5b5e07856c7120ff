import type { Notice } from '../../core/notice.js'
import { type RedisConnection, Script, SYNC_BATCH_SIZE } from './connection.js'
import { uniqueId } from './counter-replica.js'
import { idOf, scopeOf } from './member.js'

const MAX_WAITING_CLAIMS = 100_000
const [MINUTE, HOUR, MONTH] = [60, 3600, 30 * 86_400]

/** The notices that every node comes to by itself: what each is about, whether it begins that, and for how long that is remembered. */
const CHANGES = new Map<string, readonly [topic: string, begins: boolean, seconds: number]>([
  ['banned', ['ban', true, MONTH]],
  ['unbanned', ['ban', false, HOUR]],
  ['storm-started', ['storm', true, MONTH]],
  ['storm-ended', ['storm', false, HOUR]],
  ['alarm-raised', ['alarm', true, MONTH]],
  ['alarm-closed', ['alarm', false, HOUR]],
  ['account-disabled', ['account', true, MONTH]],
  ['account-enabled', ['account', false, HOUR]],
  ['sure-spammer', ['sure', true, MINUTE]],
  ['spammers', ['list', true, MINUTE]],
])

// A claim is + or -, and who makes it. The first of each sign wins, also when it comes again.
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

/** Decides which node gives a notice that several have come to. */
export class Claims {
  readonly #connection: RedisConnection
  #waiting: Claim[] = []

  constructor(connection: RedisConnection) {
    this.#connection = connection
  }

  get waiting(): number {
    return this.#waiting.length
  }

  /** Whether this node is to give it. */
  claim(
    guard: string,
    { type, check, source, time, until, set, rule, id: device, renewed, shadow = false }: Notice,
  ): Promise<boolean> {
    const [topic, begins, longest = 0] = CHANGES.get(type) ?? []
    if (!topic || renewed || this.#waiting.length >= MAX_WAITING_CLAIMS) return Promise.resolve(true)
    // antispam has a ban for each rule, and a workflow for each set. A device has one alarm for all its addresses.
    const which = topic === 'alarm' ? [device ?? source] : [source, set, check === 'antispam' ? rule : undefined]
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

  /** Without Redis, better twice than never. They are still sent later, so that the next notice is judged rightly. */
  grantAll(): void {
    for (const { answer } of this.#waiting) answer(true)
  }
}
