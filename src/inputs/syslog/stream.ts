import { setMaxListeners } from 'node:events'
import { createServer, type Server, type Socket } from 'node:net'
import { createServer as createTlsServer } from 'node:tls'
import { FrameSplitter } from '../../formats/syslog/frames.js'
import { causeOf } from '../../lib/system-error.js'
import { waitAtMost } from '../../lib/wait.js'
import { BACKLOG_AFTER_SECONDS, type Input, type InputContext, waitForOutputs } from '../input.js'
import { startListening } from '../tcp.js'
import { inTurns } from '../turns.js'
import type { SyslogInputOptions } from './options.js'

const HANDSHAKE_MILLISECONDS = 10_000
/** At shutdown, how long senders have to close their side of the connection after the daemon has closed its side. */
const SHUTDOWN_MILLISECONDS = 1000
const LONGEST_CATCH_UP_SECONDS = 60

type Receive = (bytes: Buffer, peer: string, backlog: boolean) => void

/**
 * Receives syslog over TCP or TLS. While an output is behind, it stops reading, which applies backpressure to senders.
 */
export async function listenStream(
  options: SyslogInputOptions,
  context: InputContext,
  isRelay: (peer: string) => boolean,
  receive: Receive,
): Promise<Input> {
  const { listen, tls } = options
  const stopping = new AbortController()
  setMaxListeners(0, stopping.signal)
  const readers = new Map<Socket, Promise<void>>()
  const connections = new Set<Socket>()
  const perPeer = new Map<string, number>()

  function admit(socket: Socket): void {
    const peer = socket.remoteAddress ?? ''
    const open = perPeer.get(peer) ?? 0
    if (open >= options.max_connections_per_peer && !isRelay(peer)) {
      context.refuse(peer, `it has ${open} connections already, which is max_connections_per_peer`)
      socket.destroy()
      return
    }
    perPeer.set(peer, open + 1)
    connections.add(socket)
    socket.once('close', () => {
      const left = (perPeer.get(peer) ?? 1) - 1
      if (left > 0) perPeer.set(peer, left)
      else perPeer.delete(peer)
      connections.delete(socket)
    })
  }

  function serve(socket: Socket): void {
    readers.set(
      socket,
      read(socket, options.idle_timeout, context, receive, stopping.signal).finally(() => readers.delete(socket)),
    )
  }

  const server = tls ? secureServer(tls, serve, context) : createServer(serve)
  server.prependListener('connection', admit)
  const address = await startListening(server, listen, options.max_connections, context)

  return {
    name: `syslog ${address}`,
    async stop() {
      server.close()
      stopping.abort()
      for (const socket of readers.keys()) socket.end()
      await waitAtMost(SHUTDOWN_MILLISECONDS, Promise.all(readers.values()))
      for (const socket of connections) socket.destroy()
      await Promise.all(readers.values())
    },
  }
}

function secureServer(
  { cert, key, ca }: NonNullable<SyslogInputOptions['tls']>,
  serve: (socket: Socket) => void,
  context: InputContext,
): Server {
  try {
    const clients = ca === undefined ? {} : { ca, requestCert: true, rejectUnauthorized: true }
    return createTlsServer({ cert, key, ...clients, handshakeTimeout: HANDSHAKE_MILLISECONDS }, serve).on(
      'tlsClientError',
      (error, socket) => {
        context.refuse(
          socket.remoteAddress ?? 'a sender',
          `the TLS handshake failed: ${socket.authorizationError ?? causeOf(error)}`,
        )
        socket.destroy()
      },
    )
  } catch (error) {
    throw new Error(`the TLS certificate or key cannot be used: ${causeOf(error)}`)
  }
}

async function read(
  socket: Socket,
  idleSeconds: number,
  context: InputContext,
  receive: Receive,
  stopping: AbortSignal,
): Promise<void> {
  const peer = socket.remoteAddress ?? ''
  let backlog = false
  let caughtUpAt = 0
  const frames = new FrameSplitter({
    message: (bytes) => receive(bytes, peer, backlog),
    refused: (reason) => context.refuse(peer, reason),
  })
  socket.setKeepAlive(true, 60_000).setTimeout(idleSeconds * 1000, () => socket.destroy())
  try {
    for await (const chunk of inTurns(socket)) {
      if (context.backpressure) {
        // Suspend the idle timeout, because it is the daemon that has paused and not the sender.
        socket.setTimeout(0)
        const waited = await waitForOutputs(context, stopping)
        socket.setTimeout(idleSeconds * 1000)
        if (waited >= BACKLOG_AFTER_SECONDS)
          caughtUpAt = performance.now() + Math.min(waited, LONGEST_CATCH_UP_SECONDS) * 1000
      }
      backlog = performance.now() < caughtUpAt
      if (!frames.push(chunk)) break
    }
  } catch {
    // A reset or a timeout is treated as a normal end of the stream.
  }
  frames.end()
}
