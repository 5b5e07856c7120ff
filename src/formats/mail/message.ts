import type { Meta } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import { canonicalAddress, parseAddress } from '../../lib/address.js'
import { decodeText } from '../../lib/text.js'
import { MAX_MAIL_BYTES } from './mime.js'

/** The envelope data that a mail server supplies with a mail. */
export interface Envelope {
  readonly ip?: string | undefined
  readonly user?: string | undefined
  readonly from?: string | undefined
  readonly rcpt?: readonly string[] | undefined
  readonly helo?: string | undefined
  readonly queue_id?: string | undefined
}

/** A mail as an event. Its source is the authenticated user, or else the client's IP address, or else the sender. */
export class MailMessage implements Message {
  readonly source: string
  readonly bytes: Buffer
  readonly meta: Meta
  #data: string | undefined

  constructor(bytes: Buffer, envelope: Envelope) {
    const bare = (address: string): string => address.trim().replace(/^<(.*)>$/s, '$1')
    const written = envelope.ip?.replace(/^IPv6:|^\[|\]$/gi, '') ?? ''
    const ip = parseAddress(written) ? canonicalAddress(written) : undefined
    const from = envelope.from && bare(envelope.from)
    this.source = envelope.user || ip || from?.toLowerCase() || 'unknown'
    this.bytes = bytes
    this.meta = { ...envelope, ip, from, rcpt: envelope.rcpt?.map(bare) }
  }

  get data(): string {
    this.#data ??= decodeText(this.bytes)
    return this.#data
  }
}

/** Buffers a mail as it arrives. It keeps at most one byte over the limit, which shows that the mail was truncated. */
export class MailBuffer {
  #chunks: Buffer[] = []
  #length = 0
  /** The number of bytes received, including discarded ones. */
  received = 0

  /** The chunk is copied, unless it is `ours` to keep and fills its memory. */
  add(chunk: Uint8Array, ours = false): void {
    this.received += chunk.length
    const wanted = chunk.subarray(0, MAX_MAIL_BYTES + 1 - this.#length)
    const kept = ours && wanted.length === wanted.buffer.byteLength ? Buffer.from(wanted.buffer) : Buffer.from(wanted)
    if (kept.length > 0) this.#chunks.push(kept)
    this.#length += kept.length
    // Chunks are merged so that a client sending single bytes cannot cost a hundred bytes of memory for each.
    if (this.#chunks.length % 4096 === 0) this.#chunks.push(Buffer.concat(this.#chunks.splice(-4095)))
  }

  take(): Buffer {
    const mail = this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks)
    this.#chunks = []
    this.#length = 0
    this.received = 0
    return mail
  }
}
