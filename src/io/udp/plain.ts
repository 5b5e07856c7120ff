import { createSocket, type Socket, type SocketOptions } from 'node:dgram'
import { once } from 'node:events'
import { readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { isIP, isIPv6 } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { type Endpoint, ListenError } from '../../lib/endpoint.js'
import { causeOf } from '../../lib/system-error.js'
import { LAST_READS_MILLISECONDS, type Port, type Receiver } from './listener.js'

/** Buffers datagrams while this process pauses during a storm. Linux caps the size at net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 16 * 1024 * 1024

/** Listens on one socket of Node's, which works everywhere. `reason` says why the batched path is not used. */
export async function listenPlain(listen: Endpoint, receiver: Receiver, reason: string): Promise<Port> {
  const socket = createSocket({
    type: isIPv6(listen.host) ? 'udp6' : 'udp4',
    ...(isIP(listen.host) && { lookup: skipLookup }),
  })
  let datagrams = 0
  socket.on('message', (packet, { address, port }) => {
    datagrams++
    const reply = receiver.onDatagram(packet, address)
    if (!reply || port === 0) return
    // A reply that is ready only after the socket has closed is discarded.
    if (reply instanceof Promise) reply.then((bytes) => socket.send(bytes, port, address)).catch(() => undefined)
    else socket.send(reply, port, address)
  })
  try {
    await Promise.all([once(socket, 'listening'), socket.bind(listen.port, listen.host)])
  } catch (error) {
    socket.close()
    throw new ListenError(listen, error)
  }
  socket.on('error', (error) => receiver.warn('socket', causeOf(error)))
  enlargeBuffer(socket)
  const { port } = socket.address()
  const inode = inodeOf(port)
  return {
    port,
    stats: () => ({
      udp_path: 'plain',
      udp_path_reason: reason,
      kernel_drops: udpSockets().find((row) => row.inode === inode)?.drops,
      kernel_blocked: 0,
      kernel_blocked_estimated: 0,
      loud_senders: 0,
    }),
    async stop() {
      // Each turn of the event loop reads part of the kernel's buffer. Two turns without a datagram mean that it is
      // empty.
      const deadline = performance.now() + LAST_READS_MILLISECONDS
      for (let seen = -1; seen !== datagrams && performance.now() < deadline; ) {
        seen = datagrams
        await nextTurn()
        await nextTurn()
      }
      await once(socket.close(), 'close')
    },
  }
}

/** Replies go to IP addresses. Node would still look each one up a turn later, which is a tenth of a reply's cost. */
const skipLookup: SocketOptions['lookup'] = (address, _, done) => done(null, address, 0)

function enlargeBuffer(socket: Socket): void {
  for (let bytes = RECEIVE_BUFFER_BYTES; bytes > socket.getRecvBufferSize(); bytes /= 2) {
    try {
      socket.setRecvBufferSize(bytes)
      return
    } catch {
      // The BSDs reject a size that is too large, whereas Linux caps it.
    }
  }
}

/** Finds the inode of our socket. The port alone is not enough, as another process may use it on another address. */
function inodeOf(port: number): string | undefined {
  const links = orEmpty(() => readdirSync('/proc/self/fd')).flatMap((fd) =>
    orEmpty(() => [readlinkSync(`/proc/self/fd/${fd}`)]),
  )
  const ours = udpSockets().filter((row) => row.port === port && links.includes(`socket:[${row.inode}]`))
  // If several of our sockets have this port, the highest inode is the socket that was just created.
  return ours.map(({ inode }) => inode).sort((a, b) => Number(b) - Number(a))[0]
}

function udpSockets(): { readonly port: number; readonly inode: string; readonly drops: number }[] {
  const rows = ['udp', 'udp6'].flatMap((table) =>
    orEmpty(() => readFileSync(`/proc/net/${table}`, 'latin1').trim().split('\n').slice(1)),
  )
  return rows
    .map((row) => row.trim().split(/\s+/))
    .map((cells) => ({
      port: Number.parseInt(cells[1]?.split(':')[1] ?? '', 16),
      inode: cells[9] ?? '',
      drops: Number(cells[12]),
    }))
}

function orEmpty<Item>(read: () => Item[]): Item[] {
  try {
    return read()
  } catch {
    return []
  }
}
