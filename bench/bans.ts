import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createCounters } from 'breakwater'
import { seededRandom } from '../scripts/random.js'
import { atLeast, atMost, COMMAND, compare, median, type Row, scratch, usageOf } from './measure.js'

const LINES = 200_000
const BANS = 100_000

const addressOf = (number: number): string => `10.${number >> 16}.${(number >> 8) & 255}.${number & 255}`

/** Writes an sshd log in which each connection guesses one password, mixed with cron lines, and returns its path. */
function authLog(): string {
  const random = seededRandom(1)
  const lines: string[] = []
  for (let pid = 1000; lines.length < LINES; pid++) {
    const time = new Date(Date.UTC(2026, 0, 1) + pid * 1000).toUTCString()
    const header = `${time.slice(8, 11)} ${time.slice(5, 7)} ${time.slice(17, 25)} gate`
    const [address, port] = [addressOf(Math.floor(random() ** 3 * 5000)), 1024 + Math.floor(random() * 60_000)]
    const user = random() < 0.4 ? `guest${pid % 97}` : undefined
    const messages = [
      ...(user
        ? [`Invalid user ${user} from ${address} port ${port}`, 'pam_unix(sshd:auth): check pass; user unknown']
        : []),
      `pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=${address} ${user ? '' : ' user=root'}`,
      `Failed password for ${user ? `invalid user ${user}` : 'root'} from ${address} port ${port} ssh2`,
      `Received disconnect from ${address} port ${port}:11: Bye Bye [preauth]`,
    ]
    lines.push(...messages.map((message) => `${header} sshd[${pid % 32_768}]: ${message}\n`))
    if (pid % 5 === 0) lines.push(`${header} CRON[${pid}]: pam_unix(cron:session): session closed for user root\n`)
  }
  const path = join(scratch, 'auth.log')
  writeFileSync(path, lines.slice(0, LINES).join(''))
  return path
}

export async function presetSpeed(): Promise<Row[]> {
  const log = authLog()
  const { ours, peer, ratio } = await compare(
    5,
    () => usageOf([process.execPath, COMMAND, 'replay', '--preset', 'sshd', log]).seconds,
    () => usageOf(['fail2ban-regex', '--usedns', 'no', log, 'sshd']).seconds,
  )
  return [
    {
      work: '`replay --preset sshd`, 200,000 lines',
      ours: `${ours.toFixed(2)} s`,
      peer: `${peer.toFixed(2)} s, fail2ban-regex`,
      result: `${(1 / ratio).toFixed(1)} times as fast`,
      bound: atLeast(1 / ratio, 10),
    },
  ]
}

/** Raises the same ten counters in a table of a million keys and in a table of ten keys. */
export async function counterSpeed(): Promise<Row[]> {
  const raiser = (keys: number): (() => number) => {
    const counters = createCounters({ max_keys: 2 * keys })
    const names = Array.from({ length: keys }, (_, index) => addressOf(index))
    for (const name of names) counters.raise('c', name, { keepSeconds: 3600 })
    return () => {
      const calls = 500_000
      const start = performance.now()
      for (let call = 0; call < calls; call++) counters.raise('c', names[call % 10] as string, { keepSeconds: 3600 })
      return ((performance.now() - start) * 1e6) / calls
    }
  }
  const { ours, peer, ratio } = await compare(11, raiser(1_000_000), raiser(10))
  return [
    {
      work: 'A raise, among a million counters',
      ours: `${ours.toFixed(0)} ns`,
      peer: `${peer.toFixed(0)} ns, among ten`,
      result: `${ratio.toFixed(2)} times its time`,
      bound: atMost(ratio, 1.5),
    },
  ]
}

/** Runs the daemon in a new network namespace, and returns the seconds until nftables there has every ban. */
async function secondsToEnforce(config: string): Promise<number> {
  const start = performance.now()
  const daemon = spawn('unshare', ['--net', process.execPath, COMMAND, 'serve', '-c', config], {
    stdio: ['ignore', 'ignore', 'pipe'],
  })
  const ended = once(daemon, 'exit')
  let said = ''
  daemon.stderr.on('data', (chunk) => {
    said = (said + chunk).slice(-2000)
  })
  const last = ['get', 'element', 'inet', 'breakwater', 'addresses4', `{ ${addressOf(BANS - 1)} }`]
  try {
    for (let tries = 0; tries < 3000 && daemon.exitCode === null; tries++) {
      await new Promise((resolve) => setTimeout(resolve, 50))
      const asked = performance.now()
      // Until the daemon has written to stderr, its process may still be in the host's network namespace.
      if (said && spawnSync('nsenter', [`--net=/proc/${daemon.pid}/ns/net`, 'nft', ...last]).status === 0)
        return (asked - start) / 1000
    }
    throw new Error(`the bans did not reach nftables; the benchmark needs root, and apt-get install nftables\n${said}`)
  } finally {
    daemon.kill('SIGTERM')
    await ended
  }
}

export async function restoreSpeed(): Promise<Row[]> {
  const now = new Date().toISOString()
  const failure = (index: number): string => `${now} gate sshd[1]: Invalid user x from ${addressOf(index)} port 1\n`
  writeFileSync(join(scratch, 'wave.log'), Array.from({ length: BANS }, (_, index) => failure(index)).join(''))
  const config = join(scratch, 'bans.json')
  const preset = { name: 'sshd', attempts: 1 }
  writeFileSync(
    config,
    JSON.stringify({ state: 'bans', firewall: 'nftables', inputs: [{ file: { path: 'wave.log' } }], preset }),
  )
  await secondsToEnforce(config)
  const seconds = median([
    await secondsToEnforce(config),
    await secondsToEnforce(config),
    await secondsToEnforce(config),
  ])
  return [
    {
      work: 'From a start to 100,000 bans in nftables',
      ours: `${seconds.toFixed(1)} s`,
      peer: '',
      result: '',
      bound: { should: 'take under 5 s', holds: seconds < 5 },
    },
  ]
}
