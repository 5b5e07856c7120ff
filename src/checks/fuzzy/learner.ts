/** Thrown if a mail cannot be learned. `status` is the HTTP status that Rspamd's controller would return. */
export class LearnError extends Error {
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

/** A flag number, or its symbol name from a `fuzzy_map`. */
export type Flag = number | string

/** The methods that train a fuzzy check. Each write resolves with the hashes in hexadecimal once it has been stored. */
export interface Learner {
  add(mail: string | Uint8Array, flag: Flag, weight?: number): Promise<string[]>
  /** Deletes the mail's hashes. Without a flag, it deletes them from every writable rule. */
  delete(mail: string | Uint8Array, flag?: Flag): Promise<string[]>
  deleteHashes(hashes: readonly string[], flag?: Flag): Promise<string[]>
  /** Returns the number of hashes in each rule's storage. A storage that does not answer is omitted. */
  count(): Promise<Record<string, number>>
}
