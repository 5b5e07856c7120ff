import { once } from 'node:events'
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net'
import { type Endpoint, formatEndpoint, ListenError } from '../lib/endpoint.js'
import { causeOf } from '../lib/system-error.js'
import { messageOf } from '../lib/text.js'
import type { TimeSlicer } from '../lib/time-slicer.js'
import { waitAtMost } from '../lib/wait.js'
import type { Input, InputContext } from './input.js'

const MAX_CONNECTIONS = 1024
/** At shutdown, how long to wait for the requests in flight. */
const SHUTDOWN_MILLISECONDS = 3000

/**
 * Listens for servers that request verdicts. A connection is closed when `handleConnection` returns or throws. All
 * connections must do their work in the time slices of `slicer`, where a shutdown finds the requests that still wait.
 */
export async function listenTcp(
  kind: string,
  listen: Endpoint,
  idleSeconds: number,
  context: InputContext,
  slicer: TimeSlicer,
  handleConnection: (socket: Socket) => Promise<void>,
): Promise<Input> {
  const sockets = new Set<Socket>()
  const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, async (socket) => {
    const peer = socket.remoteAddress ?? ''
    sockets.add(socket)
    socket.on('error', () => undefined).once('close', () => sockets.delete(socket))
    socket.setTimeout(idleSeconds * 1000, () => socket.destroy())
    try {
      await handleConnection(socket)
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === undefined) context.refuse(peer, messageOf(error))
    }
    if (!socket.destroyed) socket.destroySoon()
  })
  const address = await startListening(server, listen, MAX_CONNECTIONS, context)

  return {
    name: `${kind} ${address}`,
    async stop() {
      server.close()
      const deadline = performance.now() + SHUTDOWN_MILLISECONDS
      do {
        // Waiters are served in order, so this slice comes after those of the requests that have arrived.
        await slicer.nextSlice()
        await waitAtMost(Math.max(0, deadline - performance.now()), context.answered())
        await new Promise(setImmediate)
      } while (slicer.hasWaiters && performance.now() < deadline)
      for (const socket of sockets) socket.destroy()
    },
  }
}

/** Returns the address that the server is bound to. Connections over the limit are closed and counted. */
export async function startListening(
  server: Server,
  listen: Endpoint,
  maxConnections: number,
  context: InputContext,
): Promise<string> {
  server.maxConnections = maxConnections
  server.on('drop', (dropped) =>
    context.refuse(dropped?.remoteAddress ?? '', `${maxConnections} connections are open already, which is the limit`),
  )
  await once(server.listen(listen.port, listen.host), 'listening').catch((error: unknown) => {
    throw new ListenError(listen, error)
  })
  server.on('error', (error) => context.warn('socket', causeOf(error)))
  return formatEndpoint({ ...listen, port: (server.address() as AddressInfo).port })
}

/**
 * Waits for a socket's next data, and leaves the socket paused. Resolves with undefined once the peer has sent all its
 * data, and rejects if the connection breaks. Unlike a stream's iterator, it costs almost nothing to set up.
 */
export function readChunk(socket: Socket): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const onData = (chunk?: Buffer): void => {
      socket.pause().off('data', onData).off('end', onData).off('close', onClose)
      resolve(chunk)
    }
    const onClose = (): void => reject(Object.assign(new Error('the connection was closed'), { code: 'ECONNRESET' }))
    if (socket.readableEnded) resolve(undefined)
    else if (socket.destroyed) onClose()
    else socket.on('data', onData).on('end', onData).on('close', onClose).resume()
  })
}

/** Iterates over a socket's data. Unlike the default iterator, it leaves the socket open for a final reply. */
export async function* chunksOf(socket: Socket): AsyncGenerator<Buffer> {
  for (let chunk = await readChunk(socket); chunk; chunk = await readChunk(socket)) yield chunk
}

/** Writes a reply, and waits if the peer is not reading. */
export async function answer(socket: Socket, bytes: Buffer | string): Promise<void> {
  if (bytes.length > 0 && !socket.write(bytes)) await new Promise((resolve) => socket.write('', resolve))
}
