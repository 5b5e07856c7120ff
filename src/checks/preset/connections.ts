import { KeyedTable } from '../../lib/keyed-table.js'
import { copyString } from '../../lib/text.js'
import type { LinePattern } from '../../presets/log-patterns.js'

const MAX_CONNECTIONS = 100_000
/** A connection is forgotten after this long without a log line. sshd gives a client two minutes to log in. */
const SILENCE_SECONDS = 180

interface Connection {
  attempts: number
  readonly address: string
  port: string | undefined
  lastSeen: number
  /** The attempts that each pattern has reported, indexed by the pattern's position in the preset. */
  readonly seen: number[]
}

/** Tracks connections so that each login attempt counts once, however many log lines report it. */
export class Connections {
  readonly #open = new KeyedTable<Connection>(MAX_CONNECTIONS)
  readonly #lines: readonly LinePattern[]

  constructor(lines: readonly LinePattern[]) {
    this.#lines = lines
  }

  /** Returns how many of a line's `count` attempts are new. A different peer under the same key is a new connection. */
  countAttempts(
    key: string,
    address: string,
    port: string | undefined,
    line: LinePattern,
    count: number,
    now: number,
  ): number {
    let connection = this.#open.get(key)
    if (
      connection?.address !== address ||
      now - connection.lastSeen > SILENCE_SECONDS ||
      (port ?? connection.port) !== (connection.port ?? port)
    ) {
      if (connection) this.#open.delete(key)
      connection = { attempts: 0, address: copyString(address), port, lastSeen: now, seen: this.#lines.map(() => 0) }
      this.#open.add(key, connection)
    }
    const place = this.#lines.indexOf(line)
    const seen = line.once ? 1 : (connection.seen[place] as number) + count
    const newAttempts = Math.max(0, seen - connection.attempts)
    connection.seen[place] = seen
    connection.attempts += newAttempts
    connection.port ??= port
    connection.lastSeen = now
    return newAttempts
  }

  clean(now: number, share: number): void {
    this.#open.sweepSome(this.#open.size * share, ({ lastSeen }) => now - lastSeen <= SILENCE_SECONDS)
  }
}
