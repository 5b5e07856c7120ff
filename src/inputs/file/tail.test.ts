import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Zone } from '../../formats/time/zone.js'
import { Tail } from './tail.js'

const START = { input: 'file', path: '/logs/app.log', realPath: '/logs/app.log', offset: 0 }

function fileWith(bytes, inode = '1') {
  const file = {
    bytes,
    changes: 1,
    identity: `0:${inode}`,
    inode,
    stat: () => ({ size: file.bytes.length, ctimeMs: file.changes, mtimeMs: 0, birthtimeMs: 0, nlink: 1 }),
    read: (position, length) => file.bytes.subarray(position, position + length),
    close: () => undefined,
  }
  return file
}

/** Follows a file in memory. The check drops the lines that contain "drop", and saves a field for those with "field". */
function following(initial = '', { runs = 1e6, encoding = 'utf8' } = {}) {
  const [judged, forwarded, stored] = [[], [], new Map()]
  const context = {
    backpressure: false,
    outputs: { busy: false, receipt: () => () => false },
    offsets: { set: (key, mark) => stored.set(key, mark) },
    judge({ source, data, backlog }) {
      judged.push({ data, backlog, at: world.now })
      return data.includes('drop') ? { action: 'drop', source } : verdictOf(source, data)
    },
    forward: ({ data }, verdict) => forwarded.push({ data, verdict }),
  }
  const host = { context, reading: { zone: new Zone('UTC') }, allowance: { runs }, now: () => world.now }
  const world = { now: 0, file: fileWith(Buffer.from(initial, encoding)), context, host, judged, forwarded, stored }
  world.tail = new Tail(world.file, START, undefined, host)
  world.append = (text) => {
    world.file.bytes = Buffer.concat([world.file.bytes, Buffer.from(text, encoding)])
    world.file.changes++
  }
  world.poll = (turns = 1e4, seconds = 0.1) => {
    world.now += seconds
    expect(world.tail.look()).toBe(true)
    for (let turn = 0; turn < turns && world.tail.step(true); turn++);
  }
  return world
}

const verdictOf = (source, data) => ({
  action: 'pass',
  source,
  ...(data.includes('field') && { fields: { length: data.length } }),
})
const lines = (count, word, from = 0) =>
  Array.from({ length: count }, (_, index) => `${word} ${from + index} ${'x'.repeat(80)}\n`).join('')
const counted = ({ judged }) => judged.filter(({ backlog }) => !backlog)

test('however the output stalls, each line is judged once, and those that pass are forwarded in order', () => {
  const write = fc.record({
    word: fc.constantFrom('keep', 'drop', 'drop', 'field'),
    count: fc.constantFrom(0, 1, 1, 3, 60),
    length: fc.constantFrom(5, 5, 700),
    split: fc.boolean(),
    stalled: fc.constantFrom(true, true, true, false),
    turns: fc.constantFrom(1, 2, 100),
    holdBack: fc.nat(40),
  })
  const options = fc.record({ runs: fc.constantFrom(2, 1e6), encoding: fc.constantFrom('utf8', 'utf16le') })
  fc.assert(
    fc.property(fc.array(write, { maxLength: 25, size: 'max' }), options, (writes, { runs, encoding }) => {
      const world = following('\ufeff', { runs, encoding })
      const header = '2026-03-14T15:09:26Z stdout'
      const written = []
      let unwritten = ''
      for (const { word, count, length, split, stalled, turns, holdBack } of writes) {
        for (let index = 0; index < count; index++) {
          const [start, rest] = [`${word} ${written.length} `, 'é'.repeat(length)]
          written.push(`${header} F ${start}${rest}`)
          unwritten += split ? `${header} P ${start}\n${header} F ${rest}\n` : `${written.at(-1)}\n`
        }
        const cut = Math.max(0, unwritten.length - holdBack)
        world.append(unwritten.slice(0, cut))
        unwritten = unwritten.slice(cut)
        world.context.backpressure = stalled
        world.poll(turns, 0.3)
      }
      written.push(`${header} F last`)
      world.append(`${unwritten}${written.at(-1)}\n`)
      world.context.backpressure = false
      world.poll()
      expect(world.judged.map(({ data }) => data)).toEqual(written)
      expect(world.forwarded).toEqual(
        written
          .filter((data) => !data.includes('drop'))
          .map((data) => ({ data, verdict: verdictOf(START.path, data) })),
      )
      expect(world.stored.get('file 0:1').offset).toBe(world.file.bytes.length)
      expect(world.host.allowance.runs).toBe(runs)
    }),
    { numRuns: Number(process.env.RUNS ?? 60) },
  )
})

test('behind a dead output, lines are judged as they are written, and the stored offset stays before them', () => {
  const world = following(lines(1000, 'old'))
  world.context.backpressure = true
  for (let poll = 0; poll < 10; poll++) world.poll()
  expect(world.judged).toEqual([])
  for (let poll = 0; poll < 50; poll++) {
    world.append(lines(100, 'keep'))
    world.poll()
  }
  expect(counted(world)).toHaveLength(5000)
  expect(counted(world).at(2500).at).toBeCloseTo(3.6)
  expect(world.forwarded).toEqual([])
  expect(world.stored.get('file 0:1').offset).toBe(0)
  expect([world.tail.behindBytes, Math.round(world.tail.behindSeconds)]).toEqual([world.file.bytes.length, 6])
})

test('while the outputs are busy, only a quiet file adds lines, up to 4 KiB', () => {
  const [loud, quiet] = [following(lines(1000, 'old')), following()]
  for (const { context } of [loud, quiet]) context.outputs.busy = true
  loud.poll()
  expect(loud.forwarded).toEqual([])
  for (let poll = 0; poll < 5; poll++) {
    quiet.append(lines(15, 'keep'))
    quiet.poll()
  }
  expect(quiet.forwarded).toHaveLength(45)
})

test('a calm log that is read late is not counted faster than it was written', () => {
  const world = following()
  // 300 lines a second for a minute, during which the input gets no turn.
  for (let poll = 0; poll < 600; poll++) {
    world.append(lines(30, 'keep'))
    world.poll(0)
  }
  world.poll()
  expect(world.forwarded).toHaveLength(18_000)
  expect(counted(world).length).toBeLessThanOrEqual(300)
  world.append(lines(5000, 'burst'))
  world.poll()
  expect(counted(world).filter(({ data }) => data.startsWith('burst'))).toHaveLength(5000)
})

test('a flood that is written faster than it is read is counted whole', () => {
  const world = following()
  for (let poll = 0; poll < 60; poll++) {
    world.append(lines(600, 'keep'))
    world.poll(1)
  }
  expect(world.tail.behindSeconds).toBeGreaterThan(3)
  expect(counted(world).length).toBe(world.judged.length)
})

test('after copytruncate, the judged lines are forwarded from the copy, and not judged again', () => {
  const world = following()
  world.context.backpressure = true
  world.append(lines(300, 'keep') + lines(900, 'drop') + lines(300, 'keep', 300))
  for (let poll = 0; poll < 5; poll++) world.poll()
  expect(world.judged).toHaveLength(1500)
  const copy = fileWith(Buffer.concat([world.file.bytes, Buffer.from(lines(10, 'keep', 600))]), '2')
  world.file.bytes = Buffer.alloc(0)
  expect(world.tail.look()).toBe(false)

  const original = world.tail
  world.tail = new Tail(copy, original.mark, undefined, world.host)
  world.tail.takeOver(original)
  world.context.backpressure = false
  world.poll()
  expect(world.judged).toHaveLength(1510)
  expect(world.forwarded.map(({ data }) => `${data}\n`).join('')).toBe(lines(610, 'keep'))
})
