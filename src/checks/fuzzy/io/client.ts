import { randomInt } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { isIPv6 } from 'node:net'
import { type Endpoint, formatEndpoint } from '../../../lib/endpoint.js'
import { causeOf } from '../../../lib/system-error.js'
import { DIGEST_BYTES, type Fingerprint } from '../hash.js'
import { LearnError } from '../learner.js'
import { type Box, KeyPair, MAGIC } from '../protocol/encryption.js'
import { parseKey } from '../protocol/key-text.js'
import { decodeReply, encodeRequest, type Reply, type Request } from '../protocol/wire.js'
import type { Match, RemoteStorage } from '../storage.js'

/** The protocol version that every storage since Rspamd 1.7 supports. */
const VERSION = 4
/** A server that has failed is skipped for this long, so that not every mail waits for its timeout. */
const BACKOFF_MILLISECONDS = 5000

interface ClientOptions {
  readonly servers: readonly Endpoint[]
  readonly encryption_key?: string | undefined
  /** Seconds. */
  readonly timeout: number
  readonly retransmits: number
}

type Operation = Pick<Request, 'command' | 'flag' | 'weight'>

/** A client for Rspamd's fuzzy protocol. Lookups go to one server, round-robin, and writes go to all servers. */
export class FuzzyClient implements RemoteStorage {
  readonly name: string
  readonly #options: ClientOptions
  readonly #box: Box | undefined
  readonly #envelope: Buffer = Buffer.alloc(0)
  readonly #backoffs = new Map<Endpoint, { readonly until: number; readonly error: unknown }>()
  #turn = 0

  constructor(options: ClientOptions) {
    this.name = options.servers.map(formatEndpoint).join(', ')
    this.#options = options
    if (options.encryption_key === undefined) return
    const [ours, theirs] = [new KeyPair(), parseKey(options.encryption_key)]
    this.#box = ours.boxWith(theirs)
    this.#envelope = Buffer.concat([MAGIC, theirs.subarray(0, 8), ours.publicKey])
  }

  async query(hashes: readonly Fingerprint[]): Promise<(Match | undefined)[]> {
    const replies = await this.#queryAny({ command: 'check', flag: 0, weight: 0 }, hashes)
    return replies.map(({ value: weight, flag, probability, digest = Buffer.alloc(0), time = 0 }) =>
      probability > 0.5 ? { weight, flag, probability: Math.min(probability, 1), digest, time } : undefined,
    )
  }

  add(hashes: readonly Fingerprint[], flag: number, weight: number): Promise<void> {
    return this.#sendToAll({ command: 'add', flag, weight }, hashes)
  }

  delete(hashes: readonly Fingerprint[], flag: number): Promise<void> {
    return this.#sendToAll({ command: 'delete', flag, weight: 0 }, hashes)
  }

  async count(): Promise<number> {
    const [reply] = await this.#queryAny({ command: 'stat', flag: 0, weight: 0 }, [
      { digest: Buffer.alloc(DIGEST_BYTES) },
    ])
    return reply?.flag ?? 0
  }

  async #queryAny(operation: Operation, hashes: readonly Fingerprint[]): Promise<Reply[]> {
    const { servers } = this.#options
    const first = this.#turn++
    let failure: unknown
    for (let step = 0; step < servers.length; step++) {
      const server = servers[(first + step) % servers.length] as Endpoint
      const backoff = this.#backoffs.get(server)
      failure = backoff?.error
      if (backoff && performance.now() < backoff.until) continue
      try {
        return await this.#exchange(server, operation, hashes)
      } catch (error) {
        failure = error
        this.#backoffs.set(server, { until: performance.now() + BACKOFF_MILLISECONDS, error })
      }
    }
    throw failure
  }

  async #sendToAll(operation: Operation, hashes: readonly Fingerprint[]): Promise<void> {
    const results = await Promise.allSettled(
      this.#options.servers.map((server) => this.#exchange(server, operation, hashes)),
    )
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  /**
   * Sends the requests and collects the replies. Each mail gets its own socket, so no socket needs closing later, a
   * closed server port is reported as an error, and the source port changes every time.
   */
  #exchange(server: Endpoint, operation: Operation, hashes: readonly Fingerprint[]): Promise<Reply[]> {
    if (hashes.length === 0) return Promise.resolve([])
    const { timeout, retransmits } = this.#options
    const firstTag = randomInt(2 ** 32 - hashes.length)
    const waiting = new Map(
      hashes.map((hash, index) => [
        firstTag + index,
        this.#datagram({ ...operation, ...hash, version: VERSION, tag: firstTag + index }),
      ]),
    )
    const replies: Reply[] = []
    const socket = createSocket(isIPv6(server.host) ? 'udp6' : 'udp4')
    let timer: NodeJS.Timeout | undefined
    return new Promise<Reply[]>((resolve, reject) => {
      const fail = (status: number, why: string): void =>
        reject(new LearnError(status, `${formatEndpoint(server)} ${why}`))
      const send = (left: number): void => {
        for (const datagram of waiting.values()) socket.send(datagram)
        timer = setTimeout(() => (left > 0 ? send(left - 1) : fail(500, 'did not answer in time')), timeout * 1000)
      }
      socket.on('error', (error) => fail(500, `cannot be reached: ${causeOf(error)}`))
      socket.on('message', (bytes) => {
        const plain = this.#box ? this.#box.open(bytes) : bytes
        const reply = plain && decodeReply(plain)
        if (!reply || !waiting.delete(reply.tag)) return
        replies[reply.tag - firstTag] = reply
        const refused = reply.probability === 0 && reply.value >= 400 && reply.value < 600
        if (refused) fail(reply.value, `refused the request with ${reply.value}`)
        else if (waiting.size === 0) resolve(replies)
      })
      socket.on('connect', () => send(retransmits)).connect(server.port, server.host)
    }).finally(() => {
      clearTimeout(timer)
      socket.close()
    })
  }

  #datagram(request: Request): Buffer {
    const plain = encodeRequest(request)
    return this.#box ? Buffer.concat([this.#envelope, this.#box.seal(plain)]) : plain
  }
}
