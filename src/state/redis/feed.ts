import { randomUUID } from 'node:crypto'
import type { KeyKind, RedisConnection } from './connection.js'

const FEED_ENTRIES = 20_000
const IDS_IN_AN_ENTRY = 100
const READ_AT_ONCE = 100

export type Changed = readonly [kind: KeyKind, id: string]

/**
 * A Redis stream in which nodes list the ids that they have changed. A reader fetches the current value of each id, so
 * the order of entries does not matter.
 */
export class Feed {
  readonly #connection: RedisConnection
  readonly #key: string
  readonly #node = randomUUID()
  /** The id of the last entry that was processed. */
  #cursor: string | undefined

  constructor(connection: RedisConnection) {
    this.#connection = connection
    this.#key = `${connection.prefix}feed`
  }

  async write(changes: readonly Changed[]): Promise<void> {
    const writes: Promise<unknown>[] = []
    for (let at = 0; at < changes.length; at += IDS_IN_AN_ENTRY)
      writes.push(this.#append(changes.slice(at, at + IDS_IN_AN_ENTRY)))
    await Promise.all(writes)
  }

  /**
   * Passes the next changes from other nodes to `onChanges`. If that fails, the same changes are read again next time.
   * Returns `lost` if changes may have been missed: at startup, after a long disconnection, or when Redis has lost
   * data.
   */
  async read(onChanges: (changes: Changed[]) => Promise<void>): Promise<'lost' | 'more' | 'done'> {
    const client = await this.#connection.client()
    const [first, ...entries] = this.#cursor
      ? await client.xrange(this.#key, this.#cursor, '+', 'COUNT', READ_AT_ONCE)
      : []
    if (!first || first[0] !== this.#cursor) {
      this.#cursor = await this.#append([])
      return 'lost'
    }
    await onChanges(
      entries.flatMap(([, [node, changes = '[]']]) => (node === this.#node ? [] : (JSON.parse(changes) as Changed[]))),
    )
    this.#cursor = entries.at(-1)?.[0] ?? this.#cursor
    return entries.length === READ_AT_ONCE - 1 ? 'more' : 'done'
  }

  async #append(changes: readonly Changed[]): Promise<string> {
    const client = await this.#connection.client()
    return (await client.xadd(
      this.#key,
      'MAXLEN',
      '~',
      FEED_ENTRIES,
      '*',
      this.#node,
      JSON.stringify(changes),
    )) as string
  }
}
