/** A write to one key. The value must be serializable as JSON, and undefined deletes the key. */
export interface Change {
  readonly section: string
  readonly key: string
  readonly value: unknown
}

/** A value that has been serialized already, so that later changes to its objects do not reach the store. */
export class Serialized {
  readonly json: string

  constructor(json: string) {
    this.json = json
  }

  toJSON(): unknown {
    return JSON.parse(this.json)
  }
}

/** Persistent storage. It is read once at startup, and written in batches off the hot path. */
export interface Store {
  readonly name: string
  read(): Iterable<Change>
  /** Writes the changes atomically. Once the promise resolves, they survive a crash. */
  write(changes: readonly Change[]): Promise<void>
  close(): Promise<void>
}
