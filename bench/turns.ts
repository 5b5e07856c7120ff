import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { advertCopies } from './advert.js'
import { median, type Row } from './measure.js'
import { freePort } from './ports.js'
import { startDaemon } from './servers.js'
import { kernelDropsOf } from './syslog-receivers.js'

const [SOURCES, BANS, BATCH] = [100_000, 10_000, 10_000]
const ROUNDS = 5
const [DATAGRAMS_PER_SECOND, MAIL_SECONDS, MAIL_CLIENTS] = [10_000, 8, 8]
/** The aim is 15 ms. The bound leaves room for a garbage collection. */
const MAX_TURN_MILLISECONDS = 30
const PROBE = fileURLToPath(new URL('turn-probe.js', import.meta.url))

interface Probed {
  readonly apiPort: number
  /** Calls the API. The answer is not parsed, so that the benchmark leaves the cores to the daemon. */
  call(path: string, body?: unknown): Promise<string>
  /** Returns the longest turn since the last call, in milliseconds. */
  longestTurn(): Promise<number>
  stop(): Promise<void>
}

async function probedDaemon(config: object): Promise<Probed> {
  const probe = await freePort()
  const node = ['env', `TURN_PROBE_PORT=${probe}`, process.execPath, '--import', PROBE]
  const { port, stop } = await startDaemon(config, node)
  return {
    apiPort: port,
    async call(path, body) {
      const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }
      const response = await fetch(`http://127.0.0.1:${port}${path}`, body === undefined ? {} : post)
      if (!response.ok) throw new Error(`${path} answered ${response.status}`)
      return response.text()
    },
    longestTurn: async () => Number(await text(connect(probe, '127.0.0.1'))),
    stop,
  }
}

const times = <Item>(length: number, make: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => make(index))

const eventsFrom = (first: number): object[] =>
  times(BATCH, (index) => ({ source: `host-${first + index}`, data: `GET /cart/${index} answered 200 in 12 ms` }))

function turnRow(work: string, turns: readonly number[], took?: number): Row {
  const turn = median(turns)
  return {
    work: `The longest turn: ${work}`,
    ours: `${turn.toFixed(0)} ms of CPU${took === undefined ? '' : `; answered in ${took.toFixed(0)} ms`}`,
    peer: '',
    result: '',
    bound: { should: `be at most ${MAX_TURN_MILLISECONDS} ms`, holds: turn <= MAX_TURN_MILLISECONDS },
  }
}

async function measureCall(daemon: Probed, work: string, call: (round: number) => Promise<unknown>): Promise<Row> {
  const [turns, durations] = [[] as number[], [] as number[]]
  for (let round = 0; round < ROUNDS; round++) {
    await daemon.longestTurn()
    const start = performance.now()
    await call(round)
    durations.push(performance.now() - start)
    // Notices are logged after the answer.
    await sleep(400)
    turns.push(await daemon.longestTurn())
  }
  return turnRow(work, turns, median(durations))
}

/** Measures the longest event loop turn during each API call, with 100,000 sources and 10,000 bans. */
export async function longestTurns(): Promise<Row[]> {
  const limited = (threshold: number): object => ({
    checks: [{ antispam: { threshold, maintenance_interval: '1000y' } }],
  })
  const daemon = await probedDaemon({ pipelines: { many: limited(2), calm: limited(1e9), strict: limited(1) } })
  const post = (pipeline: string, first: number): Promise<string> =>
    daemon.call(`/v1/pipelines/${pipeline}/check`, eventsFrom(first))
  for (let first = 0; first < SOURCES + BANS; first += BATCH) await post('many', first % SOURCES)
  await sleep(1000)
  const paths = ['/v1/overview', '/v1/overview?search=host-77', '/metrics', '/v1/status', '/v1/bans', '/v1/why/host-7']
  const calls: (readonly [work: string, call: (round: number) => Promise<unknown>])[] = [
    ...paths.map((path) => [`\`${path}\``, () => daemon.call(path)] as const),
    ['those six calls at once', () => Promise.all(paths.map((path) => daemon.call(path)))],
    ['a POST of 10,000 events', () => post('calm', 0)],
    ['a POST that starts 10,000 bans', (round) => post('strict', round * BATCH)],
  ]
  const rows: Row[] = []
  for (const [work, call] of calls) rows.push(await measureCall(daemon, work, call))
  await daemon.stop()
  return [...rows, await bansEndTogether()]
}

/** A check ends an interval in one piece, so this row has no bound. */
async function bansEndTogether(): Promise<Row> {
  const seconds = 8
  const nextInterval = (): Promise<void> => sleep(seconds * 1000 - (Date.now() % (seconds * 1000)))
  const daemon = await probedDaemon({ antispam: { threshold: 2, maintenance_interval: seconds } })
  const turns: number[] = []
  await nextInterval()
  for (let round = 0; round < 3; round++) {
    for (let first = 0; first < SOURCES + BANS; first += BATCH)
      await daemon.call('/v1/pipelines/default/check', eventsFrom(first % SOURCES))
    await daemon.longestTurn()
    await nextInterval()
    await sleep(1500)
    turns.push(await daemon.longestTurn())
  }
  await daemon.stop()
  const { bound: _, ...row } = turnRow('an interval ends for 100,000 sources, and 10,000 bans with it', turns)
  return row
}

function htmlMail(bytes: number): Buffer {
  const rows = advertCopies(Math.ceil(bytes / 300), 1).map((words) => `<tr><td style="color:#333">${words}</td></tr>\n`)
  return Buffer.from(`Content-Type: text/html\r\n\r\n<table>${rows.join('')}`).subarray(0, bytes)
}

/** Scans a mail over a new connection, as `rspamc` does. */
async function scan(port: number, mail: Buffer): Promise<void> {
  const socket = connect(port, '127.0.0.1')
  socket.write(`POST /checkv2 HTTP/1.0\r\nContent-Length: ${mail.length}\r\n\r\n`)
  socket.write(mail)
  if (!(await text(socket)).includes('"action"')) throw new Error('a scan failed')
}

/** Sends datagrams at a steady rate for `MAIL_SECONDS`, and returns the share that the kernel dropped. */
async function lostDatagrams(port: number, apiPort: number): Promise<number> {
  const socket = createSocket('udp4')
  socket.connect(port, '127.0.0.1')
  await once(socket, 'connect')
  const [before, start, total] = [await kernelDropsOf(apiPort), performance.now(), DATAGRAMS_PER_SECOND * MAIL_SECONDS]
  for (let sent = 0; sent < total; await sleep(1)) {
    const due = Math.min(total, ((performance.now() - start) * DATAGRAMS_PER_SECOND) / 1000)
    for (; sent < due; sent++) socket.send('<190>Mar  3 10:00:01 sw17 ifmgr[311]: Interface Gi0/7 is down')
  }
  socket.close()
  return ((await kernelDropsOf(apiPort)) - before) / total
}

/** Measures what mail scans in one pipeline do to the datagrams of another, and to other mails. */
export async function besideMail(): Promise<Row[]> {
  const [udp, http] = [await freePort(), await freePort()]
  const daemon = await probedDaemon({
    pipelines: {
      devices: { inputs: [{ syslog: { listen: `udp://127.0.0.1:${udp}` } }], checks: [{ storm: {} }] },
      mail: { inputs: [{ rspamd: { listen: `127.0.0.1:${http}` } }], checks: [{ fuzzy: {} }] },
    },
  })
  async function whileScanning<Result>(clients: number, mail: Buffer, work: () => Promise<Result>): Promise<Result> {
    let done = false
    const scanning = times(clients, async () => {
      while (!done) await scan(http, mail)
    })
    await sleep(1000)
    const result = await work()
    done = true
    await Promise.all(scanning)
    return result
  }
  const rows: Row[] = []
  for (const kilobytes of [15, 120]) {
    const [lost, turn] = await whileScanning(MAIL_CLIENTS, htmlMail(kilobytes * 1000), async () => {
      await daemon.longestTurn()
      return [await lostDatagrams(udp, daemon.apiPort), await daemon.longestTurn()] as const
    })
    rows.push({
      work: `10,000 datagrams a second, while eight clients scan HTML mails of ${kilobytes} kB`,
      ours: `${(100 * lost).toFixed(1)}% lost; the longest turn ${turn.toFixed(0)} ms of CPU`,
      peer: '',
      result: '',
      bound: { should: 'lose under 0.5%', holds: lost < 0.005 },
    })
  }
  const modest = htmlMail(200_000)
  const scanTime = async (): Promise<number> => {
    const durations: number[] = []
    while (durations.length < 99) {
      const start = performance.now()
      await scan(http, modest)
      durations.push(performance.now() - start)
    }
    return median(durations)
  }
  const [alone, beside] = [await scanTime(), await whileScanning(3, htmlMail(10e6), scanTime)]
  await daemon.stop()
  return [
    ...rows,
    {
      work: 'A mail of 200 kB, while three clients scan mails of 10 MB',
      ours: `${beside.toFixed(0)} ms`,
      peer: `${alone.toFixed(0)} ms, alone`,
      result: `${(beside / alone).toFixed(1)} times its time`,
      bound: { should: 'take at most 4 times as long', holds: beside <= 4 * alone },
    },
  ]
}
