/** A kind of line in a service's log. */
export interface LinePattern {
  /**
   * A service may log one attempt in several ways. A connection has made as many attempts as the most that
   * any one witness has seen. `success` is no witness: it forgives the user's failures.
   */
  readonly witness: string
  /** Sees one attempt in a connection, however often it is logged. */
  readonly once?: true
  /** Such a user will never log in, so there is nothing to forgive. */
  readonly unknownUser?: true
  /**
   * For the message without its header. Groups: `address`, and if the line has them `user`, `port` and `count`.
   * It is anchored, so that text which a client chose cannot stand in for the address.
   */
  readonly pattern: RegExp
  /** Messages that it must match, with 192.0.2.1 as the address, and near misses that no pattern may match. */
  readonly matches: readonly string[]
  readonly ignores: readonly string[]
}

/** How one service logs failed logins. */
export interface LogPatterns {
  readonly programs: RegExp
  /** Some of this is in every line that a pattern matches. Other lines are not even parsed. */
  readonly hint: RegExp
  readonly lines: readonly LinePattern[]
  /** What tells connections apart, if several lines can be about one attempt. */
  readonly connection?: 'process' | 'address'
  /** The journal's entries from other users are forgeries. */
  readonly runsAsRoot?: true
}

/** Only the shape. Whether it is an address is decided afterwards, and names are never looked up. */
export const ADDRESS = String.raw`(?<address>[\da-fA-F:.]{2,45}(?:%[\w.-]{1,32})?)`

/** An anchored pattern, from its source as it is written. */
export function line(parts: TemplateStringsArray, ...pieces: string[]): RegExp {
  return new RegExp(`^${String.raw(parts, ...pieces)}`, 's')
}
