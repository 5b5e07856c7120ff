import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Endpoint, formatEndpoint } from '../core/endpoint.js'
import { causeOf, ListenError } from '../core/system-error.js'
import type { Input, Intake } from './input.js'

export const MAX_CONNECTIONS = 1024
/** For the answers that are under way, at a stop. */
const FAREWELL_MILLISECONDS = 3000

/** A listener for servers that ask for verdicts. When `converse` ends or throws, so does its connection. */
export async function listenTcp(
  kind: string,
  listen: Endpoint,
  idleSeconds: number,
  intake: Intake,
  converse: (socket: Socket) => Promise<void>,
): Promise<Input> {
  const sockets = new Set<Socket>()
  const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, (socket) => {
    const peer = socket.remoteAddress ?? ''
    sockets.add(socket)
    socket.on('error', () => undefined).once('close', () => sockets.delete(socket))
    socket.setTimeout(idleSeconds * 1000, () => socket.destroy())
    converse(socket)
      .catch((error: NodeJS.ErrnoException) => error.code === undefined && intake.refuse(peer, error.message))
      .finally(() => socket.destroySoon())
  })
  server.maxConnections = MAX_CONNECTIONS
  server.on('drop', (dropped) =>
    intake.refuse(dropped?.remoteAddress ?? '', `${MAX_CONNECTIONS} connections are open already`),
  )
  await once(server.listen(listen.port, listen.host), 'listening').catch((error: unknown) => {
    throw new ListenError(listen, error)
  })
  server.on('error', (error) => intake.warn('socket', causeOf(error)))
  return {
    name: `${kind} ${formatEndpoint({ ...listen, port: (server.address() as AddressInfo).port })}`,
    async stop() {
      server.close()
      await Promise.race([intake.answered(), sleep(FAREWELL_MILLISECONDS, undefined, { ref: false })])
      await new Promise(setImmediate)
      for (const socket of sockets) socket.destroy()
    },
  }
}

/** What a socket receives. Unlike its own iterator, this leaves it open for the last answer. */
export function chunksOf(socket: Socket): AsyncIterable<Buffer> {
  return socket.iterator({ destroyOnReturn: false })
}

/** Waits while the other side is not reading. */
export async function answer(socket: Socket, bytes: Buffer | string): Promise<void> {
  if (bytes.length > 0 && !socket.write(bytes)) await new Promise((resolve) => socket.write('', resolve))
}
