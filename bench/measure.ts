import { spawnSync } from 'node:child_process'
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export const COMMAND = 'dist/cli/main.js'

/** One line of the table. */
export interface Row {
  readonly work: string
  readonly ours: string
  readonly peer: string
  readonly result: string
  readonly bound?: Bound
}

/** A regression bound. The table does not show it, but a row outside its bound makes the run fail. */
export interface Bound {
  /** Completes the sentence "It should ...". */
  readonly should: string
  readonly holds: boolean
}

export const atMost = (ratio: number, limit: number): Bound => ({
  should: `have a ratio of at most ${limit}`,
  holds: ratio <= limit,
})

export const atLeast = (ratio: number, limit: number): Bound => ({
  should: `have a ratio of at least ${limit}`,
  holds: ratio >= limit,
})

export interface Usage {
  readonly seconds: number
  readonly cpuSeconds: number
  readonly peakMegabytes: number
}

// This variable makes Node read a certificate bundle at every start, which would distort the measurements.
delete process.env.NODE_EXTRA_CA_CERTS

export const scratch = mkdtempSync(join(tmpdir(), 'breakwater-bench-'))
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }))

/** Runs a program under GNU time, with `input` as its stdin. Its stdout goes to /dev/null. */
export function usageOf(command: readonly string[], { input = '/dev/null' } = {}): Usage {
  const figures = join(scratch, 'usage')
  const stdin = openSync(input, 'r')
  const run = spawnSync('time', ['-f', '%U %S %M %e', '-o', figures, ...command], {
    stdio: [stdin, 'ignore', 'pipe'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  })
  closeSync(stdin)
  if (run.error || run.status === 127)
    throw new Error('the benchmark needs GNU time and its peers: apt-get install time mawk fail2ban')
  if (run.status !== 0) throw new Error(`${command.join(' ')} failed: ${run.stderr}`)
  const [user = 0, system = 0, kibibytes = 0, seconds = 0] = readFileSync(figures, 'utf8').split(' ').map(Number)
  return { seconds, cpuSeconds: user + system, peakMegabytes: (kibibytes * 1024) / 1e6 }
}

export interface Comparison {
  readonly ours: number
  readonly peer: number
  /** The median of `ours / peer` over the rounds. */
  readonly ratio: number
}

/** Runs `ours` and `peer` in turn, so that a busy moment on the machine slows both, and returns the medians. */
export async function compare(
  rounds: number,
  ours: () => number | Promise<number>,
  peer: () => number | Promise<number>,
): Promise<Comparison> {
  const pairs: (readonly [number, number])[] = []
  for (let round = 0; round < rounds; round++) pairs.push([await ours(), await peer()])
  return {
    ours: median(pairs.map(([a]) => a)),
    peer: median(pairs.map(([, b]) => b)),
    ratio: median(pairs.map(([a, b]) => a / b)),
  }
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN
}
