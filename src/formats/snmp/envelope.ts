/** The fields that can be read from a packet without fully decoding it. */
export interface Envelope {
  readonly version: '1' | '2c' | '3'
  readonly community?: Buffer
  /** Whether the packet is a trap, which needs no reply. Unknown for version 3. */
  readonly isTrap?: boolean
}

const VERSIONS = ['1', '2c', undefined, '3'] as const
export const [INTEGER, OCTETS, SEQUENCE, TRAP_V1, TRAP_V2] = [0x02, 0x04, 0x30, 0xa4, 0xa7]

/**
 * Returns undefined if the packet is not SNMP or is truncated. The library would accept a truncated packet as one with
 * fewer values.
 */
export function readEnvelope(packet: Buffer): Envelope | undefined {
  const whole = element(packet, 0)
  const number = whole?.tag === SEQUENCE ? element(packet, whole.start) : undefined
  const version = number?.tag === INTEGER ? VERSIONS[packet[number.end - 1] ?? 2] : undefined
  if (!number || !version) return undefined
  if (version === '3') return { version }
  const community = element(packet, number.end)
  const pdu = community?.tag === OCTETS ? element(packet, community.end) : undefined
  return (
    community &&
    pdu && {
      version,
      community: packet.subarray(community.start, community.end),
      isTrap: pdu.tag === TRAP_V1 || pdu.tag === TRAP_V2,
    }
  )
}

/**
 * Returns the offset of the PDU tag in a version 3 discovery packet, which has an empty engine ID (RFC 3414, section
 * 4). Returns undefined for any other packet.
 */
export function pduOfDiscovery(packet: Buffer): number | undefined {
  const inside = (outer: Element | undefined): Element | undefined => outer && element(packet, outer.start)
  const after = (earlier: Element | undefined): Element | undefined => earlier && element(packet, earlier.end)
  const security = after(after(inside(element(packet, 0))))
  const [engine, scoped] = [inside(inside(security)), after(security)]
  return engine && engine.start === engine.end && scoped?.tag === SEQUENCE ? after(inside(scoped))?.end : undefined
}

interface Element {
  readonly tag: number | undefined
  readonly start: number
  readonly end: number
}

/** Returns the tag of the BER element at `at`, and the bounds of its content. */
function element(packet: Buffer, at: number): Element | undefined {
  const first = packet[at + 1] ?? 0x80
  const extra = first < 0x80 ? 0 : first - 0x80
  const start = at + 2 + extra
  if (first === 0x80 || extra > 4 || start > packet.length) return undefined
  const end = start + (extra > 0 ? packet.readUIntBE(at + 2, extra) : first)
  return end <= packet.length ? { tag: packet[at], start, end } : undefined
}
