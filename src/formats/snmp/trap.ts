import { isUtf8 } from 'node:buffer'
import { isIPv4 } from 'node:net'
import type { Meta } from '../../core/event.js'
import { InMemorySocket, type Pdu, snmp, type Varbind } from './library.js'

const UPTIME = '1.3.6.1.2.1.1.3.0'
const TRAP_OID = '1.3.6.1.6.3.1.1.4.1.0'
const TRAP_ENTERPRISE = '1.3.6.1.6.3.1.1.4.3.0'
const TRAP_ADDRESS = '1.3.6.1.6.3.18.1.3.0'
const [OCTETS, OID, IP_ADDRESS, COUNTER64] = [0x04, 0x06, 0x40, 0x46]
export const INFORM = 0xa6
const ENTERPRISE_SPECIFIC = 6

/** A notification of any SNMP version, normalised to version 2. */
export interface Trap {
  readonly version: string
  readonly inform: boolean
  readonly oid: string
  /** In hundredths of a second. */
  readonly uptime: number
  /** The address that the trap claims to come from. */
  readonly agent: string | undefined
  readonly user: string | undefined
  readonly varbinds: readonly Varbind[]
}

/** Version 1 traps are translated according to RFC 3584, section 3.1. */
export function toTrap(pdu: Pdu, version: string): Trap {
  const found = (oid: string): unknown => pdu.varbinds.find((varbind) => varbind.oid === oid)?.value
  const varbinds = pdu.varbinds.filter(({ oid }) => oid !== UPTIME && oid !== TRAP_OID && oid !== TRAP_ADDRESS)
  const { enterprise, generic = 0, specific = 0 } = pdu
  let oid = found(TRAP_OID)
  if (enterprise !== undefined) {
    oid = generic === ENTERPRISE_SPECIFIC ? `${enterprise}.0.${specific >>> 0}` : `1.3.6.1.6.3.1.1.5.${generic + 1}`
    if (found(TRAP_ENTERPRISE) === undefined) varbinds.push({ oid: TRAP_ENTERPRISE, type: OID, value: enterprise })
  }
  if (typeof oid !== 'string') throw new Error('the trap has no snmpTrapOID')
  const agent = String(found(TRAP_ADDRESS) ?? pdu.agentAddr ?? '0.0.0.0')
  const uptime = Number(pdu.upTime ?? found(UPTIME)) || 0
  return {
    version,
    inform: pdu.type === INFORM,
    oid,
    uptime,
    agent: agent === '0.0.0.0' ? undefined : agent,
    user: pdu.user,
    varbinds,
  }
}

/** Returns the fields for rules and text outputs. The community is omitted because it is a password. */
export function trapFields({ varbinds, inform, ...trap }: Trap): Meta {
  return {
    ...trap,
    type: inform ? 'inform' : 'trap',
    varbinds: Object.fromEntries(varbinds.map((varbind) => [varbind.oid, readable(varbind)])),
  }
}

function readable({ type, value }: Varbind): unknown {
  if (!Buffer.isBuffer(value)) return value
  if (type === COUNTER64) return BigInt(`0x0${value.toString('hex')}`).toString()
  const isText = type === OCTETS && isUtf8(value) && !/[^\P{Cc}\t\r\n]/u.test(value.toString())
  return isText ? value.toString() : `0x${value.toString('hex')}`
}

/**
 * Returns an encoder for version 2c traps, which puts the origin in snmpTrapAddress. The encoder returns undefined if a
 * trap cannot be encoded.
 */
export function trapWriter(community: string): (trap: Trap, origin: string) => Buffer | undefined {
  const socket = new InMemorySocket()
  const session = snmp.createSession('127.0.0.1', community, { version: snmp.Version2c, dgramModule: socket.module })
  return ({ oid, uptime, varbinds }, origin) => {
    // snmpTrapAddress can only hold an IPv4 address, so any other origin is sent as text.
    const address = { oid: TRAP_ADDRESS, type: isIPv4(origin) ? IP_ADDRESS : OCTETS, value: origin }
    // The library would replace an uptime of 0 with our own uptime.
    session.trap(oid, [...varbinds, address], { upTime: uptime || 1 }, () => undefined)
    return socket.sent.pop()
  }
}
