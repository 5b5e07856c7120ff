import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { atMost, COMMAND, median, type Row, scratch } from './measure.js'
import { BARE_SOCKET, kernelRowOf, startServer } from './servers.js'

const MESSAGE = Buffer.from('<190>Mar  3 10:00:01 sw17 ifmgr[311]: Interface GigabitEthernet0/7 changed state to down')
const ROUNDS = 9
const IN_A_ROUND = 200_000
const FLOOD = 5_000_000

interface Receiver {
  /** Sends `count` datagrams, and returns the receiver's CPU time per datagram read, in microseconds. */
  flood(count: number): Promise<number>
  megabytes(): number
  stop(): void
}

/** Picks a free UDP port, and starts the command that `commandFor` returns for that port. */
async function receiver(commandFor: (port: number) => readonly string[]): Promise<Receiver> {
  const probe = createSocket('udp4')
  await once(probe.bind(0, '127.0.0.1'), 'listening')
  const { port } = probe.address()
  probe.close()
  const kernelRow = (): string[] | undefined => kernelRowOf(port)
  const until = async (holds: () => boolean): Promise<void> => {
    for (let tries = 0; !holds(); tries++) {
      if (tries === 2000) throw new Error('a receiver is not reading its socket')
      await sleep(5)
    }
  }
  const server = await startServer(commandFor(port), () => kernelRow() !== undefined)
  const sender = createSocket('udp4')
  sender.connect(port, '127.0.0.1')
  await once(sender, 'connect')

  return {
    async flood(count) {
      const before = { cpu: server.cpuSeconds(), drops: Number(kernelRow()?.[12]) }
      for (let sent = 0; sent < count; sent++) {
        sender.send(MESSAGE)
        if (sent % 1000 === 0) await nextTurn()
      }
      await until(() => kernelRow()?.[4]?.endsWith(':00000000') ?? false)
      const read = count - (Number(kernelRow()?.[12]) - before.drops)
      return ((server.cpuSeconds() - before.cpu) * 1e6) / read
    },
    megabytes: server.megabytes,
    stop() {
      sender.close()
      void server.stop()
    },
  }
}

function daemon(policy: 'A' | 'R'): Promise<Receiver> {
  return receiver((port) => {
    const path = join(scratch, `${policy}.json`)
    const config = {
      state: `state-${policy}`,
      http: { listen: '127.0.0.1:0' },
      inputs: [{ syslog: { listen: `udp://127.0.0.1:${port}` } }],
      checks: [{ storm: { storm_policy: policy, storm_threshold: 1000, react: 'immediate' } }],
      outputs: [{ file: { path: '/dev/null' } }],
    }
    writeFileSync(path, JSON.stringify(config))
    return [process.execPath, COMMAND, 'serve', '-c', path]
  })
}

function rsyslog(): Promise<Receiver> {
  return receiver((port) => {
    const path = join(scratch, 'rsyslog.conf')
    const input = `input(type="imudp" address="127.0.0.1" port="${port}" rcvbufSize="16m" ratelimit.interval="60" ratelimit.burst="1000")`
    writeFileSync(path, `module(load="imudp")\n${input}\naction(type="omfile" file="/dev/null")\n`)
    return ['rsyslogd', '-n', '-f', path, '-i', join(scratch, 'rsyslog.pid')]
  })
}

export async function datagrams(): Promise<Row[]> {
  const all = {
    blocked: await daemon('A'),
    bare: await receiver((port) => [process.execPath, BARE_SOCKET, String(port)]),
    passed: await daemon('R'),
    rsyslog: await rsyslog(),
  }
  type Name = keyof typeof all
  const rounds: Record<Name, number>[] = []
  // The first round warms up, and is not counted.
  for (let round = 0; round <= ROUNDS; round++) {
    const costs: [string, number][] = []
    for (const [name, each] of Object.entries(all)) costs.push([name, await each.flood(IN_A_ROUND)])
    if (round > 0) rounds.push(Object.fromEntries(costs) as Record<Name, number>)
  }
  const before = all.blocked.megabytes()
  await all.blocked.flood(FLOOD)
  const after = all.blocked.megabytes()
  for (const each of Object.values(all)) each.stop()

  const row = (work: string, ours: Name, peer: Name, peerName: string, maxRatio?: number): Row => {
    const ratio = median(rounds.map((costs) => costs[ours] / costs[peer]))
    const cost = (name: Name): string => `${median(rounds.map((costs) => costs[name])).toFixed(1)} µs`

    return {
      work,
      ours: `${cost(ours)} of CPU`,
      peer: `${cost(peer)}, ${peerName}`,
      result: `${ratio.toFixed(2)} times its CPU`,
      ...(maxRatio !== undefined && { bound: atMost(ratio, maxRatio) }),
    }
  }
  return [
    row("A blocked device's datagram", 'blocked', 'bare', 'a bare Node socket', 1.25),
    row("A blocked device's datagram", 'blocked', 'rsyslog', 'rsyslog with a rate limit'),
    row('A datagram that passes to a file', 'passed', 'bare', 'a bare Node socket'),
    {
      work: 'The daemon, over five million datagrams',
      ours: `${before.toFixed(0)} MB before, ${after.toFixed(0)} MB after`,
      peer: '',
      result: '',
      bound: { should: 'grow by at most 10%', holds: after <= before * 1.1 },
    },
  ]
}
