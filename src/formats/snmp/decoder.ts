import { timingSafeEqual } from 'node:crypto'
import { messageOf } from '../../lib/text.js'
import type { Envelope } from './envelope.js'
import { pduOfDiscovery } from './envelope.js'
import { InMemorySocket, type Pdu, snmp } from './library.js'
import { INFORM, type Trap, toTrap } from './trap.js'

const GET = 0xa0

interface SnmpUser {
  readonly name: string
  readonly auth_protocol: string
  readonly auth_password?: string | undefined
  readonly priv_protocol: string
  readonly priv_password?: string | undefined
}

interface Credentials {
  readonly communities: readonly string[]
  readonly users: readonly SnmpUser[]
  readonly engine_id?: string | undefined
}

export interface Decoded {
  readonly trap?: Trap
  /**
   * Why the packet was rejected. If neither this nor `trap` is set, the packet was the discovery step of a version 3
   * inform.
   */
  readonly fault?: string
  /** The reply to send, if any. */
  readonly answer?: Buffer | undefined
}

/** Decodes packets into traps. If any community or user is configured, only those are accepted. */
export class TrapDecoder {
  readonly open: boolean
  readonly #communities: readonly Buffer[]
  readonly #socket = new InMemorySocket()
  #result: Error | Pdu | undefined

  constructor({ communities, users, engine_id }: Credentials) {
    this.open = communities.length === 0 && users.length === 0
    this.#communities = communities.map((community) => Buffer.from(community))
    const options = {
      disableAuthorization: this.open,
      includeAuthentication: true,
      engineID: engine_id,
      dgramModule: this.#socket.module,
    }
    const authorizer = snmp
      .createReceiver(options, (error, notification) => {
        this.#result = error ?? notification?.pdu
      })
      .getAuthorizer()
    for (const community of communities) authorizer.addCommunity(community)
    for (const { name, auth_protocol, auth_password, priv_protocol, priv_password } of users) {
      authorizer.addUser({
        name,
        level: snmp.SecurityLevel[priv_password ? 'authPriv' : auth_password ? 'authNoPriv' : 'noAuthNoPriv'],
        authProtocol: snmp.AuthProtocols[auth_protocol],
        authKey: auth_password,
        privProtocol: snmp.PrivProtocols[priv_protocol],
        privKey: priv_password,
      })
    }
  }

  knows(community: Buffer): boolean {
    return (
      this.open ||
      this.#communities.some((known) => known.length === community.length && timingSafeEqual(known, community))
    )
  }

  decode(packet: Buffer, envelope: Envelope | undefined): Decoded {
    if (!envelope) return { fault: 'the packet is not SNMP, or is cut short' }
    try {
      const result = this.#run(packet, envelope)
      const answer = this.#socket.sent.pop()
      if (result instanceof Error)
        return { fault: `the packet is broken, or its user or password is wrong: ${withoutSecrets(result)}` }
      // The library replied with a report, either to a discovery or to an inform from an unknown user.
      if (!result)
        return isDiscovery(answer)
          ? { answer }
          : { answer, fault: 'its user is unknown, or sent at too low a security level' }
      // The library accepts any packet with the empty user name that discovery uses.
      if (envelope.version === '3' && !this.open && !result.user) return { fault: 'it names no user' }
      return { trap: toTrap(result, envelope.version), answer }
    } catch (error) {
      return { fault: `the packet is broken: ${messageOf(error)}` }
    }
  }

  #run(packet: Buffer, { version }: Envelope): Error | Pdu | undefined {
    this.#result = undefined
    this.#socket.sent.length = 0
    // The packet is copied, because verifying its digest overwrites it.
    const copy = Buffer.from(packet)
    // Some senders discover our engine ID with an inform, but the library only answers a get.
    const pdu = version === '3' ? pduOfDiscovery(copy) : undefined
    if (pdu !== undefined && copy[pdu] === INFORM) copy[pdu] = GET
    this.#socket.emit('message', copy, {})
    return this.#result
  }
}

/** Whether the report contains 1.3.6.1.6.3.15.1.1.4, usmStatsUnknownEngineIDs. */
function isDiscovery(report: Buffer | undefined): boolean {
  return report?.includes('2b060106030f010104', 0, 'hex') ?? false
}

/** Redacts digests, because the library's error message for a wrong digest includes the correct one. */
function withoutSecrets({ message }: Error): string {
  return message.replace(/\b[\da-f]{16,}\b/g, '…')
}
