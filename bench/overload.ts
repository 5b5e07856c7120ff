import { execFile } from 'node:child_process'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { median, type Row, scratch } from './measure.js'
import { daemon, type Receiver, rsyslog, storm, untilIdle } from './syslog-receivers.js'

const FLOOD = fileURLToPath(new URL('flood.js', import.meta.url))
const OUTPUT = join(scratch, 'overload.log')
const [ROUNDS, SECONDS, QUIET_SENDERS] = [3, 5, 20]
const MAX_LOST_PERCENT = 0.5

interface Outcome {
  readonly lostPercent: number
  readonly floodPerSecond: number
}

/** Sends one numbered message for each millisecond, from the quiet senders in turn. Returns how many it sent. */
async function sendQuietly(port: number, stop: AbortSignal): Promise<number> {
  const sockets = Array.from({ length: QUIET_SENDERS }, () => createSocket('udp4'))
  await Promise.all(sockets.map((socket, index) => once(socket.bind(0, `127.0.1.${index + 1}`), 'listening')))
  let sent = 0
  for (const start = performance.now(); !stop.aborted; await sleep(2))
    for (; sent < performance.now() - start; sent++)
      sockets[sent % QUIET_SENDERS]?.send(`<190>Mar  3 10:00:01 host app: quiet-${sent}-end`, port, '127.0.0.1')
  await Promise.all(sockets.map((socket) => once(socket.close(), 'close')))
  return sent
}

/** Floods a receiver that has just started, and sees which messages of the quiet senders reach its file. */
async function measure(receiver: Receiver, addresses: number): Promise<Outcome> {
  await untilIdle(receiver)
  const over = new AbortController()
  const [sent, { stdout }] = await Promise.all([
    sendQuietly(receiver.port, over.signal),
    promisify(execFile)(process.execPath, [FLOOD, ...[receiver.port, SECONDS, addresses].map(String)]).finally(() =>
      over.abort(),
    ),
  ])
  await untilIdle(receiver)
  await receiver.stop()
  const arrived = new Set(existsSync(OUTPUT) ? readFileSync(OUTPUT, 'latin1').match(/quiet-\d+-end/g) : [])
  rmSync(OUTPUT, { force: true })
  return { lostPercent: 100 * (1 - arrived.size / sent), floodPerSecond: Number(stdout) / SECONDS }
}

export async function overload(): Promise<Row[]> {
  const antispam = { antispam: { threshold: 1000, unban_iterations: 4 } }
  const limiting = {
    name: 'rsyslog with a rate limit',
    limit: 'ratelimit.interval="60" ratelimit.burst="20000"',
  }
  const discarding = {
    name: 'rsyslog told to discard the flood',
    rule: 'if $fromhost-ip startswith "127.2." then stop',
  }
  const cases = [
    ['one address, with `storm`', storm('A'), 1, discarding],
    ['one address, with `antispam`', antispam, 1, limiting],
    ['100 addresses, with `storm`', storm('A'), 100, discarding],
  ] as const

  const rows: Row[] = []
  for (const [work, check, addresses, peer] of cases) {
    const [ours, theirs]: [Outcome[], Outcome[]] = [[], []]
    for (let round = 0; round < ROUNDS; round++) {
      ours.push(await measure(await daemon(check, OUTPUT), addresses))
      theirs.push(await measure(await rsyslog(OUTPUT, peer), addresses))
    }
    const lost = (outcomes: Outcome[]): number => median(outcomes.map(({ lostPercent }) => lostPercent))
    const describe = (outcomes: Outcome[]): string => {
      const millions = median(outcomes.map(({ floodPerSecond }) => floodPerSecond)) / 1e6
      return `${lost(outcomes).toFixed(2)}% lost, at ${millions.toFixed(1)} million a second`
    }
    rows.push({
      work: `Quiet senders beside a flood from ${work}`,
      ours: describe(ours),
      peer: `${describe(theirs)}, ${peer.name}`,
      result: '',
      bound: { should: `lose under ${MAX_LOST_PERCENT}%`, holds: lost(ours) < MAX_LOST_PERCENT },
    })
  }
  return rows
}
