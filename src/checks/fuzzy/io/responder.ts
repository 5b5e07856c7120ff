import { KeyedTable, memoized } from '../../../lib/keyed-table.js'
import { senderTest } from '../../../lib/sender-map.js'
import { messageOf } from '../../../lib/text.js'
import { hashTest, hex } from '../hash.js'
import { BOX_AT, type Box, CLIENT_KEY_AT, KeyPair, MAGIC } from '../protocol/encryption.js'
import { formatKey, parseKey } from '../protocol/key-text.js'
import { decodeRequest, encodeReply, type Reply, type Request } from '../protocol/wire.js'
import type { LocalStorage } from '../storage.js'
import type { StorageOptions } from '../storage-options.js'
import type { StorageStats } from '../storage-status.js'

const MAX_WAITING_WRITES = 20_000
/** A client resends a write if the reply is lost. This many writes are remembered, so that each is applied once. */
const REMEMBERED_WRITES = 200_000
const REMEMBERED_CLIENTS = 10_000
const MISS: Reply = { value: 0, flag: 0, probability: 0 }

type Access = Pick<StorageOptions, 'allow_update' | 'keypair' | 'encrypted_only' | 'skip_hashes'>

interface Keys {
  readonly id: Buffer
  /** Returns the encryption box for a client, given its public key in hexadecimal. */
  boxFor(client: string): Box | undefined
}

/** Answers requests in Rspamd's fuzzy protocol from a local storage. */
export class Responder {
  readonly counts: StorageStats = { checks: 0, hits: 0, adds: 0, deletes: 0, refused: 0, malformed: 0 }
  readonly #storage: LocalStorage
  readonly #warn: (topic: string, message: string) => void
  readonly #writes = new KeyedTable<Promise<Reply>>(REMEMBERED_WRITES)
  #waiting = 0
  #mayUpdate: (address: string) => boolean = () => false
  #isSkipped = hashTest()
  #keys: readonly Keys[] = []
  #encryptedOnly = false

  constructor(storage: LocalStorage, warn: (topic: string, message: string) => void) {
    this.#storage = storage
    this.#warn = warn
  }

  /** Validates the options and returns a function that applies them. Throws if a key is invalid. */
  prepare({ allow_update, keypair = [], encrypted_only, skip_hashes }: Access): () => void {
    const keys = keypair.map(keysOf)
    return () => {
      this.#mayUpdate = senderTest(allow_update)
      this.#isSkipped = hashTest(skip_hashes)
      this.#keys = keys
      this.#encryptedOnly = encrypted_only
    }
  }

  /** Returns the reply, or undefined if the datagram gets none. A write is answered only after it has been stored. */
  respond(datagram: Buffer, peer: string): Buffer | Promise<Buffer> | undefined {
    const encrypted =
      datagram[0] === MAGIC[0] && datagram.length > BOX_AT && MAGIC.equals(datagram.subarray(0, MAGIC.length))
    const box = encrypted ? this.#boxOf(datagram) : undefined
    const plain = encrypted ? box?.open(datagram.subarray(BOX_AT)) : datagram
    const request = plain ? decodeRequest(plain) : 'it is encrypted to no key of ours, or damaged'
    if (typeof request === 'string') {
      this.counts.malformed++
      this.#warn('malformed', `ignored a datagram from ${peer}: ${request}`)
      return undefined
    }
    const reply =
      this.#encryptedOnly && !box
        ? this.#refuse(request, peer, request.version <= 4 ? 403 : 415, 'it is not encrypted')
        : this.#reply(request, peer)
    if (reply instanceof Promise) return reply.then((stored) => sealed(encodeReply(request, stored), box))
    return reply && sealed(encodeReply(request, reply), box)
  }

  #boxOf(datagram: Buffer): Box | undefined {
    const keys = this.#keys.find(({ id }) => id.equals(datagram.subarray(MAGIC.length, CLIENT_KEY_AT))) ?? this.#keys[0]
    return keys?.boxFor(datagram.toString('hex', CLIENT_KEY_AT, BOX_AT))
  }

  #reply(request: Request, peer: string): Reply | Promise<Reply> | undefined {
    const { command, version, flag, weight } = request
    if (command === 'check') {
      const match = this.#storage.find(request)
      this.counts.checks++
      if (match) this.counts.hits++
      return match ? { ...match, value: match.weight } : MISS
    }
    if (command === 'ping') return { value: weight, flag, probability: 1 }
    if (command === 'stat') {
      const count = this.#storage.count()
      return { value: 0, flag: count, probability: version <= 4 ? 1 : count }
    }
    // Rspamd 3 (protocol version 4 and older) refuses with 403 where later versions use 503 or 415.
    if (!this.#mayUpdate(peer))
      return this.#refuse(request, peer, version <= 4 ? 403 : 503, 'it is not in allow_update')
    if (command === 'add' && this.#isSkipped(request.digest))
      return this.#refuse(request, peer, 401, 'its hash is in skip_hashes')
    return this.#write(request, peer)
  }

  #write(request: Request, peer: string): Promise<Reply> | undefined {
    const { command, tag, flag, weight, digest } = request
    const key = `${command} ${tag} ${flag} ${weight} ${hex(digest.subarray(0, 8))} ${peer}`
    const known = this.#writes.get(key)
    if (known) return known
    if (this.#waiting >= MAX_WAITING_WRITES) {
      // Send no reply, so that the client retries.
      this.counts.refused++
      return undefined
    }
    this.#waiting++
    // Rspamd deletes a hash whatever its flag is.
    const stored = command === 'add' ? this.#storage.add([request], flag, weight) : this.#storage.delete([request])
    const reply = stored.then(
      (): Reply => {
        this.#waiting--
        this.counts[command === 'add' ? 'adds' : 'deletes']++
        return { value: 0, flag, probability: 1 }
      },
      (error: unknown): Reply => {
        this.#waiting--
        this.#writes.delete(key)
        this.counts.refused++
        this.#warn('write', `cannot store what ${peer} sent: ${messageOf(error)}`)
        return { value: 500, flag, probability: 0 }
      },
    )
    return this.#writes.add(key, reply)
  }

  #refuse({ flag }: Request, peer: string, code: number, why: string): Reply {
    this.counts.refused++
    this.#warn(why, `refused a request from ${peer}: ${why}`)
    return { value: code, flag, probability: 0 }
  }
}

function sealed(reply: Buffer, box: Box | undefined): Buffer {
  return box ? box.seal(reply) : reply
}

function keysOf({ privkey, pubkey }: NonNullable<Access['keypair']>[number]): Keys {
  const pair = new KeyPair(parseKey(privkey))
  if (pubkey !== undefined && pubkey !== formatKey(pair.publicKey))
    throw new Error(`the pubkey ${pubkey} does not go with its privkey`)
  const boxFor = memoized((client: string) => {
    try {
      return pair.boxWith(Buffer.from(client, 'hex'))
    } catch {
      return undefined
    }
  }, REMEMBERED_CLIENTS)
  return { id: pair.publicKey.subarray(0, 8), boxFor }
}
