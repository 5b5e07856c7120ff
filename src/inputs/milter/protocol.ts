import type { Envelope } from '../../formats/mail/message.js'
import { MailBuffer, MailMessage } from '../../formats/mail/message.js'

/** The largest packet that a mail server can be configured to send. */
const MAX_PACKET_BYTES = 1024 * 1024 + 1
const VERSION = 6
const MAY_ADD_HEADERS = 0x01
const MAX_RECIPIENTS = 1000

/** For each command, the protocol flag with which the mail server agrees not to wait for a reply. */
const NO_REPLY: Readonly<Record<string, number>> = {
  ...{ C: 0x1000, H: 0x2000, M: 0x4000, R: 0x8000, T: 0x10000 },
  ...{ U: 0x20000, L: 0x80, N: 0x40000, B: 0x80000 },
}

export function packet(command: string, ...texts: readonly string[]): Buffer {
  return framed(command, Buffer.from(texts.map((text) => `${text}\0`).join('')))
}

function framed(command: string, data: Buffer): Buffer {
  const bytes = Buffer.concat([Buffer.from(`....${command}`), data])
  bytes.writeUInt32BE(data.length + 1)
  return bytes
}

/** One connection of Sendmail's milter protocol, as the filter sees it. */
export class MilterSession {
  readonly #mail = new MailBuffer()
  #pending: Buffer[] = []
  /** The number of bytes still needed to complete the current packet. */
  #missing = 0
  #noReplyFlags = 0
  #connection: Envelope = {}
  #envelope: Envelope = {};

  /**
   * Yields replies to send, and complete mails. The caller must send its reply to a mail before it continues. Throws on
   * invalid protocol data.
   */
  *push(chunk: Buffer): Generator<Buffer | MailMessage> {
    this.#pending.push(chunk)
    this.#missing -= chunk.length
    // Concatenating on every chunk would take quadratic time if a packet arrives one byte at a time.
    if (this.#missing > 0) return
    let bytes = this.#pending.length === 1 ? chunk : Buffer.concat(this.#pending)
    for (;;) {
      const length = bytes.length < 4 ? 1 : bytes.readUInt32BE()
      if (length === 0 || length > MAX_PACKET_BYTES)
        throw new RangeError(`a packet of ${length} bytes is not the milter protocol`)
      this.#missing = 4 + length - bytes.length
      this.#pending = bytes.length > 0 ? [bytes] : []
      if (this.#missing > 0) return
      const command = bytes.toString('latin1', 4, 5)
      const data = bytes.subarray(5, 4 + length)
      bytes = bytes.subarray(4 + length)
      const result = this.#take(command, data)
      if (result) yield result
      else if ((NO_REPLY[command] ?? 0) & ~this.#noReplyFlags) yield packet('c')
    }
  }

  #take(command: string, data: Buffer): Buffer | MailMessage | undefined {
    const texts = (from = 0): string[] => data.toString('utf8', from).split('\0')
    switch (command) {
      case 'O':
        return this.#negotiate(data)
      case 'D':
        this.#takeMacros(texts(1))
        break
      case 'C':
        // The address follows the host name, the address family and the port.
        this.#connection = { ip: texts(data.indexOf(0) + 4)[0] }
        break
      case 'H':
        this.#connection = { ...this.#connection, helo: texts()[0] }
        break
      case 'M':
        this.#mail.take()
        this.#envelope = { ...this.#envelope, from: texts()[0], rcpt: [] }
        break
      case 'R':
        this.#envelope = {
          ...this.#envelope,
          rcpt: [...(this.#envelope.rcpt ?? []), texts()[0]?.slice(0, 1000) ?? ''].slice(0, MAX_RECIPIENTS),
        }
        break
      case 'L':
        this.#mail.add(Buffer.from(`${data.toString('latin1').replace('\0', ': ').replaceAll('\0', '')}\r\n`, 'latin1'))
        break
      case 'N':
        this.#mail.add(Buffer.from('\r\n'))
        break
      case 'B':
        this.#mail.add(data)
        break
      case 'E':
        this.#mail.add(data)
        return this.#end()
      case 'A':
      case 'K':
      case 'Q':
        this.#end()
        break
      default:
        if (!(command in NO_REPLY)) throw new RangeError('it is not the milter protocol')
    }
    return undefined
  }

  #negotiate(data: Buffer): Buffer {
    if (data.length < 12) throw new RangeError('its first packet is cut short')
    this.#noReplyFlags = Object.values(NO_REPLY).reduce((all, flag) => all | flag) & data.readUInt32BE(8)
    const reply = Buffer.alloc(12)
    reply.writeUInt32BE(Math.min(VERSION, data.readUInt32BE()))
    reply.writeUInt32BE(MAY_ADD_HEADERS & data.readUInt32BE(4), 4)
    reply.writeUInt32BE(this.#noReplyFlags, 8)
    return framed('O', reply)
  }

  #takeMacros(pairs: readonly string[]): void {
    for (let at = 0; at + 1 < pairs.length; at += 2) {
      const name = pairs[at]?.replace(/^\{(.*)\}$/, '$1')
      if (name === 'i') this.#envelope = { ...this.#envelope, queue_id: pairs[at + 1] }
      if (name === 'auth_authen') this.#envelope = { ...this.#envelope, user: pairs[at + 1] }
    }
  }

  #end(): MailMessage {
    const message = new MailMessage(this.#mail.take(), { ...this.#connection, ...this.#envelope })
    this.#envelope = {}
    return message
  }
}
