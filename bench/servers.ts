import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { COMMAND, scratch } from './measure.js'
import { accepts, freePort } from './ports.js'

/** The unit of utime and stime in /proc. It is the same on every Linux that Node runs on. */
const TICKS_PER_SECOND = 100

export const BARE_SOCKET = fileURLToPath(new URL('bare-socket.js', import.meta.url))

export interface Server {
  /** Returns the CPU time of the server and its child processes. */
  cpuSeconds(): number
  /** Returns the server's resident memory, without mapped files. */
  megabytes(): number
  stop(): Promise<void>
}

/** Returns the fields of the line in /proc/net/udp for a loopback port, or undefined if no socket is bound there. */
export function kernelRowOf(port: number): string[] | undefined {
  const address = `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`
  return readFileSync('/proc/net/udp', 'latin1')
    .split('\n')
    .map((row) => row.trim().split(/\s+/))
    .find((cells) => cells[1] === address)
}

/** Starts a program and waits until `ready` returns true. The program is killed when the benchmark exits. */
export async function startServer(
  command: readonly string[],
  ready: () => boolean | Promise<boolean>,
): Promise<Server> {
  const [program = '', ...args] = command
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, LC_ALL: 'C.UTF-8' }
  const child: ChildProcess = spawn(program, args, { stdio: 'ignore', env })
  process.setMaxListeners(0).on('exit', () => child.kill())
  await once(child, 'spawn').catch(() => {
    throw new Error(`the benchmark needs ${program}; docs/performance.md lists the packages`)
  })
  const ended = once(child, 'exit')
  for (let tries = 0; !(await ready()); tries++) {
    if (tries === 6000 || child.exitCode !== null) throw new Error(`${command.join(' ')} did not start`)
    await sleep(20)
  }
  const pid = child.pid as number
  return {
    cpuSeconds: () => cpuSecondsOf(pid),
    megabytes: () => (Number(/RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]) * 1024) / 1e6,
    async stop() {
      child.kill()
      await ended
    },
  }
}

/** Starts the daemon with the command `node`. Its state is kept in a new temporary folder unless the config sets `state`. */
export async function startDaemon(
  config: object,
  node: readonly string[] = [process.execPath],
): Promise<Server & { readonly port: number }> {
  const [path, port] = [join(mkdtempSync(join(scratch, 'daemon-')), 'config.json'), await freePort()]
  writeFileSync(path, JSON.stringify({ ...config, http: { listen: `127.0.0.1:${port}` } }))
  return { ...(await startServer([...node, COMMAND, 'serve', '-c', path], () => accepts(port))), port }
}

function cpuSecondsOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1]?.split(' ') ?? []
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').split(' ').filter(Boolean)
  return children.reduce(
    (sum, child) => sum + cpuSecondsOf(Number(child)),
    (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND,
  )
}
