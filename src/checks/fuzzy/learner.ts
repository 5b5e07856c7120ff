/** Why a mail cannot be learned. The status is the one that Rspamd's controller would give. */
export class LearnError extends Error {
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

/** A number, or the symbol that a `fuzzy_map` gives it. */
export type Flag = number | string

/** What teaches a fuzzy check. Each write resolves, once it is stored, with the hashes in hexadecimal. */
export interface Learner {
  add(mail: string | Uint8Array, flag: Flag, weight?: number): Promise<string[]>
  /** Without a flag, from every rule that can be written to. */
  delete(mail: string | Uint8Array, flag?: Flag): Promise<string[]>
  deleteHashes(hashes: readonly string[], flag?: Flag): Promise<string[]>
  /** How many hashes each rule's storage has. One that does not answer is left out. */
  count(): Promise<Record<string, number>>
}
