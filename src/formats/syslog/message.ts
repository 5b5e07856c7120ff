import type { Message } from '../../core/message.js'
import { canonicalAddress } from '../../lib/address.js'
import { decodeText } from '../../lib/text.js'
import { NOTICE, priorityOf } from '../priority.js'
import { withoutTrailer } from './frames.js'
import { type SyslogFields, syslogFields } from './header.js'

/** The element of RFC 5424, section 7.2, as we write it. It is not looked for inside another's quoted value. */
export const ORIGIN =
  /^(?<upToName>(?:\[(?:[^\]"]|"(?:[^"\\]|\\.)*")*\])*?\[origin)(?= |\])(?:(?: (?!ip=)[^\s="\]]+="(?:[^"\\]|\\.)*")* ip="(?<ip>[^"\\]{1,80})")?/s

/** A syslog message from the network. It decodes nothing until asked, so a blocked device costs little. */
export class SyslogMessage implements Message {
  source: string
  readonly peer: string
  readonly backlog: boolean
  private readonly packet: Buffer
  private knownData: string | undefined = undefined
  private knownMeta: (SyslogFields & { readonly peer: string }) | undefined = undefined

  /** Only a relay is believed when a message says that it is from someone else. */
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
    this.knownData ??= decodeText(this.bytes)
    return this.knownData
  }

  get meta(): SyslogFields & { readonly peer: string } {
    this.knownMeta ??= Object.assign(syslogFields(this.data), { peer: canonicalAddress(this.peer) })
    return this.knownMeta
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
