import { createSocket } from 'node:dgram'
import { connect, createServer, type Server } from 'node:net'

/** These ports are below the ephemeral range, in which another socket could take a port before the server binds it. */
const FIRST_PORT = 20_000
const LAST_PORT = 32_000

function listenOn(port: number): Promise<Server | undefined> {
  return new Promise((resolve) => {
    const server: Server = createServer()
      .on('error', () => resolve(undefined))
      .listen(port, '127.0.0.1', () => resolve(server.unref()))
  })
}

async function freeForTcp(port: number): Promise<boolean> {
  const server = await listenOn(port)
  return server !== undefined && new Promise((resolve) => server.close(() => resolve(true)))
}

function freeForUdp(port: number): Promise<boolean> {
  const socket = createSocket('udp4')
  return new Promise((resolve) => {
    const answer = (free: boolean): unknown => socket.close(() => resolve(free))
    socket.on('error', () => answer(false)).bind(port, '127.0.0.1', () => answer(true))
  })
}

/**
 * Returns a free loopback port that no other caller gets, in any process. The calling process reserves the port by
 * listening on the next higher port until it exits.
 */
export async function freePort(): Promise<number> {
  for (let port = FIRST_PORT; port < LAST_PORT; port += 2)
    if ((await listenOn(port + 1)) && (await freeForTcp(port)) && (await freeForUdp(port))) return port
  throw new Error(`no port from ${FIRST_PORT} to ${LAST_PORT} is free`)
}

export function accepts(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy()))).on('error', () =>
      resolve(false),
    )
  })
}
