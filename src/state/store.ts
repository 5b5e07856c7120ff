/** A write to one key. The value must be serializable as JSON, and undefined deletes the key. */
export interface Change {
  readonly section: string
  readonly key: string
  readonly value: unknown
}

/** Persistent storage. It is read once at startup, and written in batches off the hot path. */
export interface Store {
  readonly name: string
  read(): Iterable<Change>
  /** Writes the changes atomically. Once the promise resolves, they survive a crash. */
  write(changes: readonly Change[]): Promise<void>
  close(): Promise<void>
}
