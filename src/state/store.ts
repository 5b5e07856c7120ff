/** A value of nothing deletes the key. Values are whatever JSON can hold. */
export interface Change {
  readonly section: string
  readonly key: string
  readonly value: unknown
}

/** What outlives the process. It is read once, at the start, and written in batches behind the hot path. */
export interface Store {
  readonly name: string
  read(): Iterable<Change>
  /** All of the changes or none. Once it resolves, they survive a crash. */
  write(changes: readonly Change[]): Promise<void>
  close(): Promise<void>
}
