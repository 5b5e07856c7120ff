import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { atMost, compare, type Row, scratch } from './measure.js'
import { accepts, freePort } from './ports.js'
import { rspamdCommand } from './rspamd-peer.js'
import { type Server, startDaemon, startServer } from './servers.js'

export interface Scanner extends Server {
  readonly http: number
  readonly storage: number
}

export async function rspamd(servers?: string): Promise<Scanner> {
  const folder = mkdtempSync(join(scratch, 'rspamd-'))
  const ports = { controller: await freePort(), storage: await freePort() }
  const cache = join(process.cwd(), 'build/rspamd-cache')
  mkdirSync(cache, { recursive: true })
  const { config, args } = rspamdCommand({ folder, cache, ports, ...(servers && { servers }) })
  writeFileSync(join(folder, 'rspamd.conf'), config)
  const scanner = {
    ...(await startServer(['rspamd', ...args], () => accepts(ports.controller))),
    http: ports.controller,
    storage: ports.storage,
  }
  await post(scanner, '/ping', Buffer.alloc(0))
  return scanner
}

export async function breakwater(rule: object = {}, state?: string): Promise<Scanner> {
  const [http, storage] = [await freePort(), await freePort()]
  const daemon = await startDaemon({
    state,
    fuzzy_storage: { listen: `127.0.0.1:${storage}`, allow_update: ['127.0.0.1'] },
    inputs: [{ rspamd: { listen: `127.0.0.1:${http}` } }],
    fuzzy: { rules: [rule] },
  })
  return { ...daemon, http, storage }
}

/** Posts a mail over a new connection, as `rspamc` does, and returns the response. */
function post({ http }: Pick<Scanner, 'http'>, path: string, mail: Buffer): Promise<string> {
  const socket = connect(http, '127.0.0.1')
  socket.write(
    Buffer.concat([
      Buffer.from(`POST ${path} HTTP/1.0\r\nFlag: 1\r\nWeight: 10\r\nContent-Length: ${mail.length}\r\n\r\n`),
      mail,
    ]),
  )
  return text(socket)
}

/**
 * Posts every mail, four at a time from the last, and returns the responses in the order of the mails. Rspamd's results
 * depend on the order in which it learns.
 */
async function postAll(scanner: Scanner, path: string, mails: readonly Buffer[]): Promise<string[]> {
  const [queue, responses] = [[...mails.entries()].reverse().values(), [] as string[]]
  const work = async (): Promise<void> => {
    for (const [index, mail] of queue) responses[index] = await post(scanner, path, mail)
  }
  await Promise.all([work(), work(), work(), work()])
  return responses
}

/** Learns each mail with a weight of 10, and returns those that the scanner could hash. */
export async function learn(scanner: Scanner, mails: readonly Buffer[]): Promise<Buffer[]> {
  const responses = await postAll(scanner, '/fuzzyadd', mails)
  // Rspamd stores a hash shortly after it has responded.
  await sleep(5000)
  return mails.filter((_, index) => responses[index]?.includes('"success"'))
}

/** Returns how many mails match at all, how many score 3 or more, and how many score 6 or more. */
export async function scan(
  scanner: Scanner,
  mails: readonly Buffer[],
): Promise<Record<'matched' | 'caught' | 'rejected', number>> {
  const scores = (await postAll(scanner, '/checkv2', mails)).map((response): number => {
    const { symbols, error } = JSON.parse(response.slice(response.indexOf('\r\n\r\n')))
    if (!symbols) throw new Error(`a scan failed: ${error}`)
    return symbols.FUZZY_DENIED?.score ?? -1
  })
  const from = (least: number): number => scores.filter((score) => score >= least).length
  return { matched: from(0), caught: from(3), rejected: from(6) }
}

/** Compares the CPU time that two scanners take for a mail. */
export async function scanCost(work: string, ours: Scanner, peer: Scanner, mails: readonly Buffer[]): Promise<Row> {
  const cost = (scanner: Scanner) => async (): Promise<number> => {
    const before = scanner.cpuSeconds()
    await scan(scanner, mails)
    return ((scanner.cpuSeconds() - before) * 1000) / mails.length
  }
  const costs = await compare(5, cost(ours), cost(peer))
  return {
    work,
    ours: `${costs.ours.toFixed(2)} ms of CPU`,
    peer: `${costs.peer.toFixed(2)} ms, Rspamd`,
    result: `${costs.ratio.toFixed(2)} times its CPU`,
    bound: atMost(costs.ratio, 1),
  }
}
