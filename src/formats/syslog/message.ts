import type { Message } from '../../core/message.js'
import { canonicalAddress } from '../../lib/address.js'
import { decodeText } from '../../lib/text.js'
import { NOTICE, priorityOf } from '../priority.js'
import { withoutTrailer } from './frames.js'
import { type SyslogFields, syslogFields } from './header.js'

/** Matches the origin element of RFC 5424, section 7.2, but not inside another element's quoted value. */
export const ORIGIN =
  /^(?<upToName>(?:\[(?:[^\]"]|"(?:[^"\\]|\\.)*")*\])*?\[origin)(?= |\])(?:(?: (?!ip=)[^\s="\]]+="(?:[^"\\]|\\.)*")* ip="(?<ip>[^"\\]{1,80})")?/s

/** A syslog message from the network. It is decoded on first use, so messages from a blocked device are cheap. */
export class SyslogMessage implements Message {
  source: string
  readonly peer: string
  readonly backlog: boolean
  private readonly packet: Buffer
  private cachedData: string | undefined = undefined
  private cachedMeta: (SyslogFields & { readonly peer: string }) | undefined = undefined

  /** A message's own claim about its origin is trusted only if `relayed` is set. */
  constructor(packet: Buffer, peer: string, relayed: boolean, backlog = false) {
    this.source = peer
    this.peer = peer
    this.backlog = backlog
    this.packet = packet
    if (relayed)
      this.source = canonicalAddress(ORIGIN.exec(this.meta.structured_data ?? '')?.groups?.ip ?? this.meta.host ?? peer)
  }

  get bytes(): Buffer {
    return withoutTrailer(this.packet)
  }

  get data(): string {
    this.cachedData ??= decodeText(this.bytes)
    return this.cachedData
  }

  get meta(): SyslogFields & { readonly peer: string } {
    this.cachedMeta ??= Object.assign(syslogFields(this.data), { peer: canonicalAddress(this.peer) })
    return this.cachedMeta
  }

  get message(): string {
    return this.meta.message
  }

  get severity(): number {
    return (priorityOf(this.packet) ?? NOTICE) & 7
  }

  get fault(): string | undefined {
    return this.bytes.length === 0 ? 'the message is empty' : undefined
  }
}
