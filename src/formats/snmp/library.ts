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
  /** These five fields exist only in version 1. */
  readonly enterprise?: string
  readonly agentAddr?: string
  readonly generic?: number
  readonly specific?: number
  readonly upTime?: number
}

type Numbers = Readonly<Record<string, number>>

/** The parts of net-snmp that we use. The package ships no types. */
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

/** A fake UDP socket, which lets the library encode and decode packets while we do the I/O. */
export class InMemorySocket extends EventEmitter {
  readonly sent: Buffer[] = []
  readonly module = { createSocket: (): InMemorySocket => this }

  bind(): void {}

  unref(): void {}

  send(packet: Buffer): void {
    this.sent.push(packet)
  }
}

// Key localisation from RFC 3414, appendix A.2. The library hashes a megabyte for each new engine ID, which the sender
// controls, and caches every result. This version hashes the megabyte once per password.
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
