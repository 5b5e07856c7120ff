/** A kind of line in a service's log. */
export interface LinePattern {
  /** Names the pattern in tests. */
  readonly label: string
  /**
   * A service may log one failed attempt in several ways, so a connection counts as many attempts as the pattern that
   * matched most often. A success forgives the user's earlier failures.
   */
  readonly outcome: 'failure' | 'success'
  /** The line counts as one attempt per connection, however often it is logged. */
  readonly once?: true
  /** The line names a user who does not exist. That user never logs in, so the failure is never forgiven. */
  readonly unknownUser?: true
  /**
   * Matches the message without its header. It captures `address`, and `user`, `port` and `count` if the line has them.
   * The pattern is anchored, so that text chosen by a client cannot be mistaken for the address.
   */
  readonly pattern: RegExp
  /** Test data: messages that must match with 192.0.2.1 as the address, and near misses that no pattern may match. */
  readonly matches: readonly string[]
  readonly ignores: readonly string[]
}

/** How one service logs failed logins. */
export interface LogPatterns {
  readonly programs: RegExp
  /** A program name that `programs` matches. The tests log the sample messages under it. */
  readonly sampleProgram: string
  /** A quick prefilter that must match every line that a pattern matches. Other lines are not parsed. */
  readonly hint: RegExp
  readonly lines: readonly LinePattern[]
  /** What identifies a connection, if several lines can describe the same attempt. */
  readonly connection?: 'process' | 'address'
  /** The service runs as root, so journal entries from other users are ignored as forgeries. */
  readonly runsAsRoot?: true
}

/** Matches text that looks like an address. The match is validated later, and host names are never resolved. */
export const ADDRESS = String.raw`(?<address>[\da-fA-F:.]{2,45}(?:%[\w.-]{1,32})?)`

/** A template tag that builds an anchored regular expression from raw source text. */
export function line(parts: TemplateStringsArray, ...pieces: string[]): RegExp {
  return new RegExp(`^${String.raw(parts, ...pieces)}`, 's')
}
