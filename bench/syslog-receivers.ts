import { mkdtempSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Status } from '../src/daemon/status.js'
import { scratch } from './measure.js'
import { freePort } from './ports.js'
import { BARE_SOCKET, kernelRowOf, type Server, startDaemon, startServer } from './servers.js'

/** A program that receives syslog on a UDP port of loopback. */
export interface Receiver extends Server {
  readonly port: number
  /** How many datagrams it has lost because its buffers were full. */
  overflow(): Promise<number>
}

export const storm = (storm_policy: 'A' | 'R'): object => ({
  storm: { storm_policy, storm_threshold: 1000, react: 'immediate' },
})

/**
 * Asks the daemon on `apiPort` how many datagrams its first input has lost. The batched path has many sockets on one
 * port, so a single row of the kernel's table would miss most of them.
 */
export async function kernelDropsOf(apiPort: number, udp_path = 'auto'): Promise<number> {
  const { pipelines } = (await (await fetch(`http://127.0.0.1:${apiPort}/v1/status`)).json()) as Status
  const input = pipelines[0]?.inputs[0]
  if (udp_path === 'auto' && input?.udp_path === 'plain')
    throw new Error(`the daemon is not on the batched path: ${input.udp_path_reason}`)
  return input?.kernel_drops ?? 0
}

export async function daemon(check: object, path: string, udp_path = 'auto'): Promise<Receiver> {
  const port = await freePort()
  const server = await startDaemon({
    inputs: [{ syslog: { listen: `udp://127.0.0.1:${port}`, udp_path } }],
    checks: [check],
    outputs: [{ file: { path } }],
  })
  const overflow = (): Promise<number> => kernelDropsOf(server.port, udp_path)
  while (kernelRowOf(port) === undefined) await overflow()
  return { ...server, port, overflow }
}

/** `limit` holds parameters of the input, and `rule` comes before the action that writes to `path`. */
export function rsyslog(path: string, { limit = '', rule = '' } = {}): Promise<Receiver> {
  const folder = mkdtempSync(join(scratch, 'rsyslog-'))
  return withOneSocket((port) => {
    const config = [
      'global(net.enableDNS="off")',
      'module(load="imudp")',
      `input(type="imudp" address="127.0.0.1" port="${port}" rcvbufSize="16m" ${limit})`,
      rule,
      `action(type="omfile" file="${path}")`,
    ]
    writeFileSync(join(folder, 'config'), `${config.join('\n')}\n`)
    return ['rsyslogd', '-n', '-f', join(folder, 'config'), '-i', join(folder, 'pid')]
  })
}

export function bareSocket(): Promise<Receiver> {
  return withOneSocket((port) => [process.execPath, BARE_SOCKET, String(port)])
}

async function withOneSocket(commandFor: (port: number) => readonly string[]): Promise<Receiver> {
  const port = await freePort()
  const server = await startServer(commandFor(port), () => kernelRowOf(port) !== undefined)
  return { ...server, port, overflow: async () => Number(kernelRowOf(port)?.[12]) }
}

/** Waits until a receiver has stopped using CPU, and so has dealt with everything that it was sent. */
export async function untilIdle(receiver: Receiver): Promise<void> {
  for (let [before, tries] = [-1, 0]; before !== receiver.cpuSeconds(); tries++) {
    if (tries === 200) throw new Error('a receiver does not come to rest')
    before = receiver.cpuSeconds()
    await sleep(100)
  }
}
