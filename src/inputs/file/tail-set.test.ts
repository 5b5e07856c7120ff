import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { folderWith } from '../../../test/support/command.js'
import { times } from '../../../test/support/logs.js'
import { Zone } from '../../formats/time/zone.js'
import { TailSet } from './tail-set.js'

const dated = (number) => `.20260314-${160_000 + number}`
const numbered = (_, age) => `.${age}`

/** `plain` is the number of rotated files that stay uncompressed. */
const ROTATORS = {
  'the kubelet': { suffixOf: dated, plain: 1, keepsTime: false },
  'logrotate without compress': { suffixOf: numbered, plain: 99, keepsTime: true },
  'logrotate with compress': { suffixOf: numbered, plain: 0, keepsTime: true },
  'logrotate with delaycompress': { suffixOf: numbered, plain: 1, keepsTime: true },
  'logrotate with dateext and compress': { suffixOf: dated, plain: 0, keepsTime: true },
  'logrotate with copytruncate and delaycompress': { suffixOf: numbered, plain: 1, keepsTime: true, copies: true },
}

/** A log in a real folder. Each change takes one second by the files' timestamps. */
function rotatedLog(folder, { suffixOf, plain, keepsTime, copies }) {
  const path = join(folder, '0.log')
  const [written, rotated] = [[], []]
  let [now, lastWrite] = [1_700_000_000, 0]
  function write(count) {
    const lines = times(count, (index) => `${written.length + index} ${'x'.repeat(4000)}`)
    written.push(...lines.map((line) => Number.parseInt(line, 10)))
    appendFileSync(path, lines.map((line) => `${line}\n`).join(''))
    lastWrite = ++now
    utimesSync(path, now, now)
  }
  function age(file, number) {
    const age = rotated.length - number
    const to = `${path}${suffixOf(number, age)}${age > plain ? '.gz' : ''}`
    if (to.endsWith('.gz') && !file.path.endsWith('.gz')) {
      writeFileSync(to, gzipSync(readFileSync(file.path)))
      const time = keepsTime ? file.time : ++now
      utimesSync(to, time, time)
      rmSync(file.path)
    } else renameSync(file.path, to)
    file.path = to
  }
  function copyAndTruncate() {
    const copy = { path: `${path}.0`, time: ++now }
    copyFileSync(path, copy.path)
    utimesSync(copy.path, now, now)
    writeFileSync(path, '')
    return copy
  }
  function rotate() {
    rotated.push(copies ? copyAndTruncate() : { path, time: lastWrite })
    rotated.forEach(age)
    write(0)
  }
  mkdirSync(folder)
  write(0)
  return { path, written, change: (count) => (count === 'rotate' ? rotate() : write(count)) }
}

const nothingSeen = () => ({ known: new Map(), forwarded: [], warnings: [] })

/** Does what a file input does from its start to its stop, but reads only `turns` chunks at a time. */
async function follow(
  log,
  { known, forwarded, warnings },
  { turns = 1000, whileRunning = [], closesRotated = false } = {},
) {
  const context = {
    backpressure: false,
    outputs: { busy: false, receipt: () => () => true },
    offsets: { known, set: (key, mark) => (mark ? known.set(key, mark) : known.delete(key)) },
    judge: ({ source }) => ({ action: 'pass', source }),
    forward: ({ data }) => forwarded.push(Number.parseInt(data, 10)),
    warn: (_, message) => warnings.push(message),
  }
  const host = { context, reading: { zone: new Zone('UTC') }, allowance: { runs: 1e6 }, now: () => 0 }
  const tails = new TailSet('file', host)
  async function poll() {
    await tails.scan([log.path], 'new')
    for (const tail of tails.all()) tails.look(tail)
    const oldestUnread = () => tails.all().find(({ behindBytes }) => behindBytes > 0)
    for (let turn = 0; turn < turns && oldestUnread(); turn++) {
      const tail = oldestUnread()
      await tail.load()
      tail.step(true)
      tail.look()
    }
    for (const tail of tails.all())
      if (closesRotated && tail.goneAt !== undefined && tail.behindBytes === 0) tails.remove(tail)
  }
  await tails.resume([log.path], 'beginning')
  await poll()
  for (const change of whileRunning) {
    log.change(change)
    await poll()
  }
  for (const tail of tails.all()) tail.file.close()
}

test.each(Object.keys(ROTATORS))('with %s, each line is read once and in order across restarts', async (name) => {
  const changes = (maxLength) => fc.array(fc.constantFrom('rotate', 'rotate', 1, 10), { maxLength })
  const run = fc.record({
    whileAway: changes(8),
    turns: fc.constantFrom(0, 1, 4, 1000),
    whileRunning: changes(4),
    closesRotated: fc.boolean(),
  })
  const parent = folderWith()
  let cases = 0
  await fc.assert(
    fc.asyncProperty(fc.array(run, { minLength: 2, maxLength: 4 }), async (runs) => {
      const log = rotatedLog(join(parent, String(cases++)), ROTATORS[name])
      const seen = nothingSeen()
      await follow(log, seen)
      for (const each of runs) {
        each.whileAway.forEach(log.change)
        await follow(log, seen, each)
      }
      await follow(log, seen)
      expect(seen.forwarded).toEqual(log.written)
      expect(seen.warnings).toEqual([])
    }),
    { numRuns: Number(process.env.RUNS ?? 60) },
  )
})

test('an unread file that is deleted while the daemon is away is reported, although later ones are found', async () => {
  const [log, seen] = [rotatedLog(join(folderWith(), 'logs'), ROTATORS['logrotate with compress']), nothingSeen()]
  log.change(2)
  await follow(log, seen, { turns: 0 })
  for (const change of ['rotate', 1, 'rotate']) log.change(change)
  rmSync(`${log.path}.2.gz`)
  await follow(log, seen)
  expect(seen).toMatchObject({ forwarded: [2], warnings: [expect.stringContaining('past byte 0 of the old file')] })
})
