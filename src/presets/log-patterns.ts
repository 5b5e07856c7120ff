/** A kind of line in a service's log. */
export interface LinePattern {
  /** Names the pattern in tests. */
  readonly label: string
  /**
   * A service may log one failed attempt in several ways, so a connection counts as many attempts as the pattern that
   * matched most often. A success forgives the user's earlier failures.
   */
  readonly outcome: 'failure' | 'success'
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
  /** A program name that `programs` matches. The tests log the sample messages under it. */
  readonly sampleProgram: string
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
