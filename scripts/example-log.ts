import { seededRandom } from './random.js'

const START = Date.UTC(2026, 2, 3, 9)
const SECONDS = 600

interface Service {
  readonly tag: string
  /** Returns how many lines per second the service logs at the given second of the log. */
  rate(second: number): number
  message(pick: (below: number) => number, second: number): string
}

const outage = (second: number): boolean => second >= 240 && second < 290

const SERVICES: readonly Service[] = [
  { tag: 'web1 nginx[811]', rate: () => 0.8, message: (pick) => `GET /products/${pick(900)} 200 ${3 + pick(40)}ms` },
  { tag: 'web2 nginx[790]', rate: () => 0.7, message: (pick) => `GET /basket 200 ${3 + pick(40)}ms` },
  { tag: 'web1 checkout[1204]', rate: () => 0.2, message: (pick) => `order ${10_000 + pick(9000)} placed` },
  {
    tag: 'web2 checkout[1377]',
    rate: (second) => (outage(second) ? 40 : 0.2),
    message(pick, second) {
      if (!outage(second)) return `order ${10_000 + pick(9000)} placed`
      return pick(40) === 0 ? 'FATAL payment queue is full' : `db1:5432 refused connection ${pick(8)}, retrying`
    },
  },
  {
    tag: 'db1 postgres[502]',
    rate: (second) => (outage(second) ? 0.5 : 0.05),
    message: (pick, second) =>
      outage(second) ? 'too many clients already' : `checkpoint complete: ${pick(400)} buffers`,
  },
  {
    tag: 'db1 backup[2210]',
    rate: (second) => (second >= 60 && second < 70 ? 25 : 0),
    message: (pick) => `copied segment ${pick(5000)}`,
  },
  {
    tag: 'edge1 sshd[4410]',
    rate: (second) => (second >= 450 && second < 465 ? 30 : 0.02),
    message: (pick) => `Connection closed by 198.51.100.23 port ${30_000 + pick(30_000)} [preauth]`,
  },
]

/** Returns ten minutes of a small shop's log, with a backup, a retry loop during a database outage and a port scan. */
export function exampleLog(): string {
  const random = seededRandom(2026)
  const pick = (below: number): number => Math.floor(random() * below)
  const lines: string[] = []
  for (let second = 0; second < SECONDS; second++) {
    for (const service of SERVICES) {
      for (let count = Math.floor(service.rate(second) + random()); count > 0; count--) {
        const time = new Date(START + second * 1000 + pick(1000)).toISOString()
        lines.push(`${time} ${service.tag}: ${service.message(pick, second)}\n`)
      }
    }
  }
  return lines.sort().join('')
}
