import { createHash } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { memoized } from '../../lib/keyed-table.js'
import { lazyPackage } from '../../lib/lazy.js'

export interface Varbind {
  readonly oid: string
  readonly type: number
  readonly value: unknown
}

export interface Pdu {
  readonly type: number
  readonly varbinds: readonly Varbind[]
  readonly user?: string
  /** These five are version 1's. */
  readonly enterprise?: string
  readonly agentAddr?: string
  readonly generic?: number
  readonly specific?: number
  readonly upTime?: number
}

type Numbers = Readonly<Record<string, number>>

/** What we use of net-snmp, which has no types of its own. */
interface NetSnmp {
  readonly Version2c: number
  readonly SecurityLevel: Numbers
  readonly AuthProtocols: Numbers
  readonly PrivProtocols: Numbers
  readonly Authentication: {
    readonly algorithms: Readonly<Record<number, { readonly CRYPTO_ALGORITHM: string }>>
    passwordToKey(protocol: number, password: string | Buffer, engineId: Buffer): Buffer
  }
  createReceiver(
    options: object,
    callback: (error: Error | null, notification?: { readonly pdu: Pdu }) => void,
  ): { getAuthorizer(): { addCommunity(community: string): void; addUser(user: object): void } }
  createSession(
    target: string,
    community: string,
    options: object,
  ): { trap(oid: string, varbinds: readonly Varbind[], options: object, done: (error: Error | null) => void): void }
}

export const snmp = lazyPackage<NetSnmp>('net-snmp')()

/** Stands in for a UDP socket, so that the library turns bytes into values and back, and we do the I/O. */
export class InMemorySocket extends EventEmitter {
  readonly sent: Buffer[] = []
  readonly module = { createSocket: (): InMemorySocket => this }

  bind(): void {}

  unref(): void {}

  send(packet: Buffer): void {
    this.sent.push(packet)
  }
}

// RFC 3414, appendix A.2. The library hashes a megabyte for each new engine id and keeps every result, and the
// sender chooses that id. Here the megabyte is hashed once for each password.
const masterKey = memoized((both) => {
  const [algorithm = '', password = ''] = both.split(' ')
  return createHash(algorithm)
    .update(Buffer.alloc(2 ** 20, password, 'hex'))
    .digest()
})

snmp.Authentication.passwordToKey = (protocol, password, engineId) => {
  const algorithm = snmp.Authentication.algorithms[protocol]?.CRYPTO_ALGORITHM ?? ''
  const key = masterKey(`${algorithm} ${Buffer.from(password).toString('hex')}`)
  return createHash(algorithm).update(key).update(engineId).update(key).digest()
}
