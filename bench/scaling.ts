import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { syslogFile } from './logs.js'
import { atMost, COMMAND, compare, type Row, scratch, usageOf } from './measure.js'

const LINES = 300_000
const NEVER_REACHED = 1e9

/** Returns the command's arguments for a job of the given size. */
type Job = (size: number) => string[]

const numbers = (count: number): number[] => Array.from({ length: count }, (_, number) => number)
const logOf = (lines: number, hosts: number): string =>
  syslogFile(`${lines}-${hosts}.log`, lines, (_, random) => Math.floor(random * hosts))

function filterBy(check: object, log: string): string[] {
  const path = join(scratch, `scaling-${JSON.stringify(check).length}.json`)
  writeFileSync(path, JSON.stringify(check))
  return ['filter', '-c', path, log]
}

const rulesOf = (count: number, condition: (number: number) => object): object => ({
  antispam: {
    threshold: NEVER_REACHED,
    rules: numbers(count).map((number) => ({ if: condition(number), threshold: NEVER_REACHED })),
  },
})

/**
 * Measures each job as a whole process at two sizes. The larger job has ten times the lines, sources, rules or
 * devices, so its bound is ten times the cost.
 */
export async function scaling(): Promise<Row[]> {
  const log = logOf(LINES, 200)
  const jobs: (readonly [work: string, small: number, job: Job])[] = [
    ['lines for `filter`', LINES, (lines) => ['filter', '--threshold', String(NEVER_REACHED), logOf(lines, 200)]],
    ['lines for `replay`', LINES, (lines) => ['replay', '--threshold', '5', logOf(lines, 200)]],
    ['sources', 10_000, (sources) => ['replay', '--threshold', '5', logOf(LINES, sources / 5)]],
    [
      'rules that each name a source',
      500,
      (count) =>
        filterBy(
          rulesOf(count, (number) => ({ op: 'equal', data: 'source_name', values: [`host${number}/ftpd`] })),
          log,
        ),
    ],
    [
      'rules that each search the line',
      20,
      (count) =>
        filterBy(
          rulesOf(count, (number) => ({ op: 'contains', data: 'event', values: [`error ${number}`] })),
          log,
        ),
    ],
    [
      'devices',
      2000,
      (count) =>
        filterBy(
          {
            storm: {
              devices: numbers(count).map((number) => ({
                address: `10.${number >> 8}.${number & 255}.0/24`,
                storm_policy: 'B',
              })),
            },
          },
          log,
        ),
    ],
  ]
  const rows: Row[] = []
  for (const [work, small, job] of jobs) {
    const sizes = [job(10 * small), job(small)].map((args) => {
      const size = {
        megabytes: 0,
        cpuSeconds(): number {
          const usage = usageOf([process.execPath, COMMAND, ...args])
          size.megabytes = usage.peakMegabytes
          return usage.cpuSeconds
        },
      }
      return size
    })
    const [large, usual] = sizes as [(typeof sizes)[0], (typeof sizes)[0]]
    const { ours, peer, ratio } = await compare(3, large.cpuSeconds, usual.cpuSeconds)
    const memory = large.megabytes / usual.megabytes
    rows.push({
      work: `${(10 * small).toLocaleString('en')} ${work}`,
      ours: `${ours.toFixed(2)} s of CPU, ${large.megabytes.toFixed(0)} MB`,
      peer: `${peer.toFixed(2)} s, ${usual.megabytes.toFixed(0)} MB, with a tenth`,
      result: `${ratio.toFixed(1)} times the CPU, ${memory.toFixed(1)} times the memory`,
      bound: atMost(Math.max(ratio, memory), 10),
    })
  }
  return rows
}
