import { randomBytes } from 'node:crypto'
import { LATEST_TIME } from '../../core/event.js'
import { Script } from './connection.js'

/** Sums are kept this long after they expire, for nodes whose clocks are behind. */
export const CLOCK_SLACK_SECONDS = 10
const MAX_SUMS = 2000
/** The expiry time that marks a sum that lasts as long as its key. */
const LASTING = 0
const FIRST_GENERATION = '0'

/**
 * Adds a node's counts to a key's totals, and returns the totals.
 *
 * A node sends its cumulative counts (`mine`). Redis keeps what the node sent before (`part`) and adds only the
 * difference. A repeated request therefore counts once, and a request to a Redis that has lost its data restores the
 * node's counts. `gone` lists the expired fields to delete from `part`.
 *
 * A reset starts a new generation, and counts from older generations are ignored. The generation is named `era` in the
 * request and in the stored format.
 */
export const EXCHANGE = new Script(`
local replies = {}
for index = 1, #ARGV do
  local totals, part, request = KEYS[2 * index - 1], KEYS[2 * index], cjson.decode(ARGV[index])
  local era, grace = unpack(redis.call('HMGET', totals, 'era', 'grace'))
  if request.grace and era ~= request.era then
    redis.call('DEL', totals)
    era, grace = false, request.grace
    redis.call('HSET', totals, 'grace', grace)
  end
  local counts = (not era or not request.era or era == request.era) and tonumber(grace or 0) <= request.now
  if not era and request.ttl then
    era = request.era or '${FIRST_GENERATION}'
    redis.call('HSET', totals, 'era', era)
    redis.call('DEL', part)
  end
  if counts and request.ttl and next(request.mine) then
    if redis.call('HGET', part, 'era') ~= era then redis.call('DEL', part) redis.call('HSET', part, 'era', era) end
    for field, amount in pairs(request.mine) do
      local more = tonumber(amount) - tonumber(redis.call('HGET', part, field) or 0)
      if more > 0 then
        redis.call('HSET', part, field, amount)
        redis.call('HINCRBY', totals, field, string.format('%.0f', more))
      end
    end
  end
  local all = redis.call('HGETALL', totals)
  for at = 1, #all, 2 do
    local ends = tonumber(string.match(all[at], '^(%S+) '))
    if ends and ends > 0 and ends < request.now - ${CLOCK_SLACK_SECONDS} then redis.call('HDEL', totals, all[at]) end
  end
  if request.gone then redis.call('HDEL', part, unpack(request.gone)) end
  local left = redis.call('TTL', totals)
  if request.ttl then
    left = math.max(left, tonumber(request.ttl))
    redis.call('EXPIRE', totals, string.format('%.0f', left))
    redis.call('EXPIRE', part, string.format('%.0f', left))
  end
  replies[index] = cjson.encode({ counts, left, all })
end
return replies`)

interface Sum {
  readonly name: string
  readonly until: number
  local: number
  /** The value of `local` when it was last sent. */
  sent: number
  /** How much of the other nodes' counts has been merged into the check. */
  merged: number
}

interface ExchangeResult {
  /** Set if another node has reset the key. It is the end of that reset's grace period. */
  readonly graceUntil?: number
  /** The other nodes' counts that are not merged yet. A delta is offered again until `markMerged` is called. */
  readonly deltas: readonly {
    readonly name: string
    readonly amount: number
    readonly until: number
    markMerged(): void
  }[]
}

const NODE = randomBytes(6).toString('base64url')
let idCount = 0
export const uniqueId = (): string => `${NODE}${(idCount++).toString(36)}`

/** This node's counts for one key, and how much of the other nodes' counts it has merged. */
export class CounterReplica {
  readonly key: string
  /**
   * Identifies this replica's contribution in Redis. A replica that is evicted and recreated starts a new contribution.
   */
  readonly contributionId = uniqueId()
  /** When the replica can be discarded, in Unix seconds. */
  until = 0
  dirty = false
  /** Whether the next send tells all nodes to fetch this key. */
  broadcast = false
  #sums: Sum[] = []
  #generation: string | undefined
  #requestGeneration: string | undefined
  /** The end of the grace period of a local reset. It is defined only until Redis has confirmed the reset. */
  #graceUntil: number | undefined

  constructor(key: string) {
    this.key = key
  }

  get weight(): number {
    return this.#sums.reduce((all, { local, merged }) => all + local + merged, 0)
  }

  add(name: string, amount: number, until: number, lasting: boolean): void {
    const end = Math.min(until, LATEST_TIME)
    this.#sumOf(name, lasting ? LASTING : end).local += amount
    if (end > this.until) this.until = end
  }

  reset(graceUntil: number, now: number): void {
    this.#sums = []
    this.#generation = uniqueId()
    this.#graceUntil = graceUntil
    this.until = Math.max(this.until, graceUntil, now)
  }

  /** Builds the argument for `EXCHANGE`. The script reads these JSON keys by name. */
  request(now: number): string {
    const isExpired = ({ until }: Sum): boolean => until !== LASTING && until < now - CLOCK_SLACK_SECONDS
    const gone = this.#sums.filter((sum) => isExpired(sum) && sum.local > 0).map(fieldOf)
    const mine: Record<string, string> = {}
    this.#sums = this.#sums.filter((sum) => !isExpired(sum))
    for (const sum of this.#sums) {
      sum.sent = sum.local
      if (sum.local > 0) mine[fieldOf(sum)] = String(sum.local)
    }
    this.#requestGeneration = this.#generation
    const writes = this.#graceUntil !== undefined || this.#sums.some(({ sent }) => sent > 0)
    const ttl = writes ? String(Math.ceil(Math.max(0, this.until - now)) + CLOCK_SLACK_SECONDS) : undefined
    const graceUntil = this.#graceUntil?.toString()
    return JSON.stringify({
      now,
      era: this.#generation,

      grace: graceUntil,
      ttl,
      mine,
      gone: gone.length > 0 ? gone : undefined,
    })
  }

  /** Processes the reply from `EXCHANGE`, and returns what the check must merge. */
  applyReply(reply: string, now: number): ExchangeResult {
    // The reply is stale, because this node reset the key after it sent the request.
    if (this.#requestGeneration !== this.#generation) return { deltas: [] }
    const [counted, secondsLeft, list] = JSON.parse(reply) as [boolean, number, string[] | object]
    const totals = new Map<string, string>()
    if (Array.isArray(list)) for (let at = 0; at < list.length; at += 2) totals.set(list[at], list[at + 1])
    const [generation = this.#generation, graceUntil = 0] = [totals.get('era'), totals.get('grace')]
    const wasReset =
      generation !== this.#generation &&
      generation !== FIRST_GENERATION &&
      (this.#generation !== undefined || Number(graceUntil) > now)
    this.#generation = generation
    this.#graceUntil = undefined
    this.until = Math.max(this.until, now + secondsLeft - CLOCK_SLACK_SECONDS)
    if (wasReset) this.#sums = []
    // Redis ignored these counts because of a grace period. They are dropped so that they do not count after it ends.
    else if (!counted) for (const sum of this.#sums) Object.assign(sum, { local: 0, sent: 0 })
    const deltas = [...totals].flatMap(([field, total]) => {
      const space = field.indexOf(' ')
      if (space < 0) return []
      const sum = this.#sumOf(JSON.parse(field.slice(space + 1)) as string, Number(field.slice(0, space)))
      const amount = Number(total) - sum.sent - sum.merged
      const markMerged = (): void => {
        sum.merged += amount
      }
      return amount > 0 ? { name: sum.name, amount, until: sum.until || this.until, markMerged } : []
    })
    return wasReset ? { graceUntil: Number(graceUntil), deltas } : { deltas }
  }

  #sumOf(name: string, until: number): Sum {
    const sums = this.#sums
    for (let at = sums.length - 1; at >= 0; at--) {
      const sum = sums[at] as Sum
      if (sum.until === until && sum.name === name) return sum
    }
    // Expired sums are removed only when a request is built, so the list needs a bound while Redis is unreachable.
    if (sums.length >= MAX_SUMS)
      sums.splice(
        Math.max(
          0,
          sums.findIndex((sum) => sum.until !== LASTING),
        ),
        1,
      )
    const sum = { name, until, local: 0, sent: 0, merged: 0 }
    sums.push(sum)
    return sum
  }
}

function fieldOf({ until, name }: Sum): string {
  return `${until} ${JSON.stringify(name)}`
}
