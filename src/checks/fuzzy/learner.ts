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

export interface LearnOptions {
  /** Learn the mail itself, even if it forwards or encloses another mail. */
  readonly as_is?: boolean | undefined
  /** Overrides the rules' `store_message_id`. */
  readonly store_message_id?: boolean | undefined
}

/** The methods that train a fuzzy check. Each write resolves with the hashes that it changed, once they are stored. */
export interface Learner {
  /** Learns a mail, or the mail that it forwards. A mail that was learned as good is not learned as spam. */
  add(mail: string | Uint8Array, flag: Flag, weight?: number, options?: LearnOptions): Promise<string[]>
  /** Deletes the mail's hashes. With a flag, it deletes only hashes that were learned under that flag. */
  delete(mail: string | Uint8Array, flag?: Flag): Promise<string[]>
  /** Each hash is in hexadecimal. In the embedded storage, its first 10 digits are enough. */
  deleteHashes(hashes: readonly string[], flag?: Flag): Promise<string[]>
  /** Returns the number of hashes in each rule's storage. A storage that does not answer is omitted. */
  count(): Promise<Record<string, number>>
}
