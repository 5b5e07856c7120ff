import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { atMost, median, type Row } from './measure.js'
import { bareSocket, daemon, type Receiver, rsyslog, storm, untilIdle } from './syslog-receivers.js'

const MESSAGE = Buffer.from('<190>Mar  3 10:00:01 sw17 ifmgr[311]: Interface GigabitEthernet0/7 changed state to down')
const ROUNDS = 9
const IN_A_ROUND = 200_000
const FLOOD = 5_000_000

/** CPU time for each datagram, in microseconds. */
interface Cost {
  readonly receiver: number
  /** On loopback, the kernel's delivery and its BPF programs run on the sender's time. This figure includes them. */
  readonly withSender: number
}

async function flood(receiver: Receiver, count: number): Promise<Cost> {
  const sender = createSocket('udp4')
  sender.connect(receiver.port, '127.0.0.1')
  await once(sender, 'connect')
  const before = { overflow: await receiver.overflow(), cpu: receiver.cpuSeconds(), own: process.cpuUsage() }
  for (let sent = 0; sent < count; sent++) {
    sender.send(MESSAGE)
    if (sent % 1000 === 0) await nextTurn()
  }
  const { user, system } = process.cpuUsage(before.own)
  await untilIdle(receiver)
  sender.close()
  const microseconds = (receiver.cpuSeconds() - before.cpu) * 1e6
  const cost = microseconds / (count - ((await receiver.overflow()) - before.overflow))
  return { receiver: cost, withSender: cost + (user + system) / count }
}

export async function datagrams(): Promise<Row[]> {
  const all = {
    blocked: await daemon(storm('A'), '/dev/null'),
    limited: await rsyslog('/dev/null', { limit: 'ratelimit.interval="60" ratelimit.burst="1000"' }),
    passed: await daemon(storm('R'), '/dev/null'),
    written: await rsyslog('/dev/null'),
    plain: await daemon(storm('A'), '/dev/null', 'plain'),
    bare: await bareSocket(),
  }
  type Name = keyof typeof all
  const rounds: Record<Name, Cost>[] = []
  // The first round warms up, and is not counted.
  for (let round = 0; round <= ROUNDS; round++) {
    const costs: [string, Cost][] = []
    for (const [name, each] of Object.entries(all)) costs.push([name, await flood(each, IN_A_ROUND)])
    if (round > 0) rounds.push(Object.fromEntries(costs) as Record<Name, Cost>)
  }
  // This daemon reads every datagram. V8 has shrunk its heap while the others had their turns, so it warms up again.
  await flood(all.passed, FLOOD)
  const before = all.passed.megabytes()
  await flood(all.passed, FLOOD)
  const after = all.passed.megabytes()
  await Promise.all(Object.values(all).map((each) => each.stop()))

  const peers = { limited: 'rsyslog with a rate limit', written: 'rsyslog', bare: 'a bare Node socket' }
  const row = (work: string, ours: Name, peer: keyof typeof peers, maxRatio: number, of: keyof Cost): Row => {
    const ratio = median(rounds.map((costs) => costs[ours][of] / costs[peer][of]))
    const cost = (name: Name): string => `${median(rounds.map((costs) => costs[name][of])).toFixed(1)} µs`

    return {
      work,
      ours: `${cost(ours)} of CPU`,
      peer: `${cost(peer)}, ${peers[peer]}`,
      result: `${ratio.toFixed(2)} times its CPU`,
      bound: atMost(ratio, maxRatio),
    }
  }
  return [
    row("A blocked device's datagram", 'blocked', 'limited', 0.5, 'receiver'),
    row("The same, with the sender's and the kernel's work", 'blocked', 'limited', 1, 'withSender'),
    row("A blocked device's datagram, on the plain path", 'plain', 'bare', 1.25, 'receiver'),
    row('A datagram that passes to a file', 'passed', 'written', 1, 'receiver'),
    row('A datagram that passes to a file', 'passed', 'limited', 1, 'receiver'),
    {
      work: 'The daemon, over five million datagrams',
      ours: `${before.toFixed(0)} MB before, ${after.toFixed(0)} MB after`,
      peer: '',
      result: '',
      bound: { should: 'grow by at most 10%', holds: after <= before * 1.1 },
    },
  ]
}
