import { createSocket, type Socket as UdpSocket } from 'node:dgram'
import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import { connect, isIP, type Socket } from 'node:net'
import type { Writable } from 'node:stream'
import { type ConnectionOptions, connect as connectTls } from 'node:tls'
import { type Endpoint, formatEndpoint } from '../lib/endpoint.js'
import type { Sink } from './queue.js'

const MAX_DATAGRAM_BYTES = 65_507
const CONNECT_MILLISECONDS = 10_000

export function writeTo(stream: Writable, batch: readonly Buffer[]): Promise<void> {
  return new Promise((resolve, reject) => {
    stream.write(Buffer.concat(batch), (error) =>
      error || stream.destroyed ? reject(error ?? new Error('the connection closed')) : resolve(),
    )
  })
}

/** Sends over UDP, which has no acknowledgement. A datagram counts as sent once the kernel has accepted it. */
export class DatagramSink implements Sink {
  readonly name: string
  // Batches are small, because the receiver's buffer is small and UDP has no flow control.
  readonly batch = 32
  readonly #to: Endpoint
  #target: { readonly socket: UdpSocket; readonly address: string; readonly until: number } | undefined
  #closed = false

  constructor(kind: string, to: Endpoint) {
    this.name = `${kind} ${formatEndpoint(to)}`
    this.#to = to
  }

  async send(batch: readonly Buffer[]): Promise<void> {
    const { socket, address } = await this.#resolved()
    const sendOne = (packet: Buffer): Promise<void> =>
      new Promise((resolve, reject) =>
        socket.send(packet, this.#to.port, address, (error) => (error ? reject(error) : resolve())),
      )
    await Promise.all(batch.map(sendOne))
    await new Promise(setImmediate)
  }

  close(): void {
    this.#closed = true
    this.#target?.socket.close()
    this.#target = undefined
  }

  /** A host name is resolved again every minute. */
  async #resolved(): Promise<{ readonly socket: UdpSocket; readonly address: string }> {
    if (this.#target && performance.now() < this.#target.until) return this.#target
    const { address, family } = await lookup(this.#to.host)
    if (this.#closed) throw new Error('the output was closed')
    this.#target?.socket.close()
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4').on('error', () => undefined)
    this.#target = {
      socket,
      address,
      until: isIP(this.#to.host) ? Number.POSITIVE_INFINITY : performance.now() + 60_000,
    }
    return this.#target
  }
}

/** Sends over TCP or TLS. If the connection breaks, it reconnects and resends the whole batch. */
export class StreamSink implements Sink {
  readonly name: string
  readonly batch = 10_000
  readonly #to: Endpoint
  readonly #tls: ConnectionOptions
  #socket: Socket | undefined

  constructor(kind: string, to: Endpoint, tls: ConnectionOptions) {
    this.name = `${kind} ${formatEndpoint(to)}`
    this.#to = to
    this.#tls = tls
  }

  async send(batch: readonly Buffer[]): Promise<void> {
    await writeTo(this.#socket?.writable ? this.#socket : await this.#connect(), batch)
  }

  close(): void {
    this.#socket?.destroy(new Error('the output was closed'))
  }

  async #connect(): Promise<Socket> {
    const { scheme, host, port } = this.#to
    const secure = scheme === 'tls'
    const socket = secure
      ? connectTls({ host, port, ...(!isIP(host) && { servername: host }), ...this.#tls })
      : connect({ host, port })
    this.#socket?.destroy()
    this.#socket = socket
    // Read from the socket, so that a close by the receiver is noticed before more data is written and lost.
    socket.on('error', () => undefined).resume()
    socket.setTimeout(CONNECT_MILLISECONDS, () => socket.destroy(new Error('connection timed out')))
    await once(socket, secure ? 'secureConnect' : 'connect')
    return socket.setTimeout(0).setKeepAlive(true, 30_000).setNoDelay()
  }
}

/** Returns a copy, so that a short message does not keep the whole chunk that it arrived in alive. */
export function asDatagram(bytes: Buffer): Buffer | string {
  return bytes.length > MAX_DATAGRAM_BYTES ? 'they are too long for a datagram' : Buffer.from(bytes)
}
