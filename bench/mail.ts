import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { appendFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { corpus } from './corpus.js'
import { atMost, COMMAND, compare, type Row, scratch } from './measure.js'
import { freePort } from './ports.js'
import { breakwater, learn, rspamd, type Scanner, scan, scanCost } from './scanners.js'
import { BARE_SOCKET, kernelRowOf, startServer } from './servers.js'

/** Returns the server's CPU time per look-up of an unknown hash, in microseconds, with 32 look-ups in flight. */
async function miss(scanner: Scanner, count: number): Promise<number> {
  const socket = createSocket('udp4')
  socket.connect(scanner.storage, '127.0.0.1')
  await once(socket, 'connect')
  const before = scanner.cpuSeconds()
  const noise = randomBytes(2 ** 20)
  const send = (): void => {
    const at = Math.floor(Math.random() * (noise.length - 324))
    socket.send(Buffer.concat([Buffer.from([4, 0, 32, 0, 0, 0, 0, 0]), noise.subarray(at, at + 324)]))
  }
  await new Promise<void>((resolve, reject) => {
    let answered = 0
    setTimeout(() => reject(new Error('the storage stopped answering')), 120_000).unref()
    socket.on('message', () => (++answered === count ? resolve() : answered + 32 <= count && send()))
    for (let first = 0; first < 32; first++) send()
  })
  socket.close()
  return ((scanner.cpuSeconds() - before) * 1e6) / count
}

export async function mail(): Promise<Row[]> {
  const { learned, unseen, ham } = corpus()
  const [ours, peer] = [await breakwater(), await rspamd()]
  const detection = async (scanner: Scanner): Promise<[number, number]> => {
    await learn(scanner, learned)
    return [(await scan(scanner, unseen)).caught, (await scan(scanner, ham)).caught]
  }
  const [[spam, falsely], [peerSpam, peerFalsely]] = [await detection(ours), await detection(peer)]
  const sample = [...unseen, ...ham].filter((_, index) => index % 3 === 0)
  const scans = await scanCost('A mail scan', ours, peer, sample)
  const misses = await compare(
    7,
    () => miss(ours, 50_000),
    () => miss(peer, 20_000),
  )
  const storage = await freePort()
  const echo = {
    ...(await startServer(
      [process.execPath, BARE_SOCKET, String(storage), 'echo'],
      () => kernelRowOf(storage) !== undefined,
    )),
    storage,
    http: 0,
  }
  const floor = await compare(
    7,
    () => miss(ours, 50_000),
    () => miss(echo, 50_000),
  )
  await Promise.all([ours.stop(), peer.stop(), echo.stop()])
  return [
    {
      work: `Spam caught, of ${unseen.length}; ham hit, of ${ham.length}`,
      ours: `${spam}; ${falsely}`,
      peer: `${peerSpam}; ${peerFalsely}, Rspamd`,
      result: `${(spam / peerSpam).toFixed(2)} times as many`,
      bound: { should: 'catch at least 392 spam mails and no ham', holds: spam >= 392 && falsely === 0 },
    },
    scans,
    {
      work: 'A fuzzy storage miss',
      ours: `${misses.ours.toFixed(0)} µs of CPU`,
      peer: `${misses.peer.toFixed(0)} µs, Rspamd on SQLite`,
      result: `${misses.ratio.toFixed(2)} times its CPU`,
      bound: atMost(misses.ratio, 0.5),
    },
    {
      work: 'A fuzzy storage miss',
      ours: `${floor.ours.toFixed(0)} µs of CPU`,
      peer: `${floor.peer.toFixed(0)} µs, a Node socket that only answers`,
      result: `${floor.ratio.toFixed(2)} times its CPU`,
    },
  ]
}

/** One scanner learns all the spam that it can hash, and the other looks that spam up in the same storage. */
export async function compatibility(): Promise<Row[]> {
  const { learned, unseen } = corpus()
  const spam = [...learned, ...unseen]
  const rule = { algorithm: 'mumhash', mime_types: ['*'] }
  const row = async (work: string, learner: Scanner, finder: Scanner): Promise<Row> => {
    const hashable = await learn(learner, spam)
    const found = (await scan(finder, hashable)).matched
    await Promise.all([learner.stop(), finder.stop()])
    const share = (100 * found) / hashable.length
    return {
      work,
      ours: `${found} of ${hashable.length}`,
      peer: '',
      result: `${share.toFixed(1)}%`,
      bound: { should: 'find at least 97%', holds: share >= 97 },
    }
  }
  const ours = await breakwater(rule)
  const first = await row(
    'Spam that Rspamd learns into our storage, and we find',
    await rspamd(`127.0.0.1:${ours.storage}`),
    ours,
  )
  const peer = await rspamd()
  return [
    first,
    await row(
      "Spam that we learn into Rspamd's storage, and it finds",
      await breakwater({ ...rule, servers: `127.0.0.1:${peer.storage}` }),
      peer,
    ),
  ]
}

export async function millionHashes(): Promise<Row[]> {
  const [path, state] = [join(scratch, 'hashes.jsonl'), join(scratch, 'million')]
  const time = Math.floor(Date.now() / 1000)
  const random = (bytes: number): string => randomBytes(bytes).toString('hex')
  for (let batch = 0; batch < 1000; batch++) {
    const hashes = Array.from({ length: 1000 }, () => ({
      digest: random(64),
      flag: 1,
      weight: 1,
      time,
      shingles: random(256),
      sketch: random(260),
    }))
    appendFileSync(path, hashes.map((hash) => `${JSON.stringify(hash)}\n`).join(''))
  }
  const imported = spawnSync(process.execPath, [COMMAND, 'fuzzy', 'import', '--state', state, path], {
    encoding: 'utf8',
  })
  if (imported.status !== 0) throw new Error(imported.stderr)
  const start = performance.now()
  const scanner = await breakwater({}, state)
  const seconds = (performance.now() - start) / 1000
  await miss(scanner, 20_000)
  const [microseconds, megabytes] = [await miss(scanner, 100_000), scanner.megabytes()]
  await scanner.stop()
  const disk = statSync(join(state, 'fuzzy/data.mdb')).size / 1e6
  const ours = `a miss over UDP ${microseconds.toFixed(0)} µs; ${megabytes.toFixed(0)} MB of memory, ${disk.toFixed(0)} MB of disk; ${seconds.toFixed(1)} s to start`
  return [{ work: 'A million hashes', ours, peer: '', result: '' }]
}
