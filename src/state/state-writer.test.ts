import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { times } from '../../test/support/logs.js'
import { workClock } from '../../test/support/work-clock.js'
import { Engine } from '../core/guard.js'
import { Checkpoints } from '../daemon/checkpoints.js'
import { Log } from '../daemon/log.js'
import { antispam, manualClock, storm } from '../index.js'
import { restore } from './guard-state.js'
import { MemoryStore } from './memory-store.js'
import { StateWriter } from './state-writer.js'

const CHECKS = () => [
  storm({
    storm_policy: 'A',
    storm_threshold: 4,
    storm_round_duration: 10,
    devices: [{ addresses: ['a', 'b'], id: 1 }],
  }),
  antispam({ threshold: 3, rules: [{ if: { op: 'prefix', data: 'event', values: 'r' }, threshold_bytes: 5 }] }),
]

/** Starts a guard from the store, as a pipeline does. */
function started(store, clock, checks = CHECKS()) {
  const owner = { name: 'p', guard: new Engine({ checks, clock }) }
  const stateWriter = new StateWriter(store, () => [owner], new Log(() => undefined, clock.now), clock.now)
  const noted = (notices = []) => {
    for (const { source } of notices) stateWriter.touch(owner, source)
    return notices
  }
  const restoreNotices = noted(restore(owner.guard, stateWriter.take('p').saved, stateWriter.lastWrite, clock.now()))
  return {
    stateWriter,
    guard: owner.guard,
    tick: () => noted(owner.guard.tick()),
    check(event) {
      const { action, notices } = owner.guard.check(event)
      return { action, notices: [...restoreNotices.splice(0), ...noted(notices)] }
    },
  }
}

const steps = fc.array(
  fc.record({
    wait: fc.constantFrom(0, 0, 0, 0, 1, 4, 25),
    event: fc.record({ source: fc.constantFrom('a', 'a', 'b', 'c'), data: fc.constantFrom('rule', 'x', 'x') }),
    restart: fc.nat(9).map((draw) => draw === 5),
  }),
  { maxLength: 80, size: 'max' },
)

test('a guard that is stopped and started at any moments judges like one that never was', async () => {
  await fc.assert(
    fc.asyncProperty(steps, async (list) => {
      const [store, clock] = [new MemoryStore(), manualClock(1000)]
      const steady = new Engine({ checks: CHECKS(), clock })
      let current = started(store, clock)
      const sorted = (notices = []) =>
        notices.map((notice) => JSON.stringify(notice, Object.keys(notice).sort())).sort()
      for (const { wait, event, restart } of list) {
        if (restart) await current.stateWriter.close()
        clock.advance(wait)
        if (restart) current = started(store, clock)
        const [got, expected] = [current.check(event), steady.check(event)]
        expect([got.action, sorted(got.notices)]).toEqual([expected.action, sorted(expected.notices)])
      }
    }),
  )
})

test('after a crash at any moment, the store has exactly the bans that were announced', async () => {
  await fc.assert(
    fc.asyncProperty(steps, async (list) => {
      const [store, clock] = [new MemoryStore(), manualClock(1000)]
      const running = started(store, clock)
      for (const { wait, event, restart: sweep } of list) {
        clock.advance(wait)
        running.check(event)
        if (sweep) running.stateWriter.step()
        await running.stateWriter.flush()
      }
      const held = (guard) =>
        guard
          .bans()
          .map(({ source, check, rule, since }) => `${source} ${check} ${rule} ${since}`)
          .sort()
      const lastWrite = store.read().find(({ section }) => section === 'time')?.value ?? 1000
      expect(held(started(store, manualClock(lastWrite)).guard)).toEqual(held(running.guard))
    }),
  )
})

test('a sweep takes a slice at a step, and clears away what has gone', async () => {
  const [store, clock] = [new MemoryStore(), manualClock(1000)]
  const { stateWriter, check, tick } = started(store, clock, [antispam({ threshold: 9 })])
  const step = async () => {
    stateWriter.step()
    await stateWriter.flush()
    return store.read().length
  }
  for (const source of times(2500, String)) check({ source })
  expect([await step(), await step(), await step()]).toEqual([2, 3, 4])
  clock.advance('1m')
  tick()
  expect(await step()).toBe(1)
})

test('counters are swept while a wave of bans keeps a write waiting', async () => {
  const [store, clock] = [new MemoryStore(), manualClock(1000)]
  const { stateWriter, check } = started(store, clock, [antispam({ threshold: 2 })])
  for (const source of ['counted', 'banned', 'banned']) check({ source })
  const written = stateWriter.flush()
  stateWriter.step()
  await written
  expect(started(store, clock, [antispam({ threshold: 2 })]).check({ source: 'counted' }).action).toBe('drop')
})

test('a ban that does not change is written once', async () => {
  const [store, clock] = [new MemoryStore(), manualClock(1000)]
  const { stateWriter, check } = started(store, clock, [antispam({ threshold: 1, maintenance_interval: '1d' })])
  check({ source: 'a' })
  await stateWriter.flush()
  const written = store.read()
  clock.advance('5s')
  stateWriter.step()
  await stateWriter.flush()
  expect([store.read(), written.length]).toEqual([written, 2])
})

test('what a failing store missed is written when it is back', async () => {
  const [store, clock] = [new MemoryStore(), manualClock(1000)]
  const { stateWriter, check } = started(store, clock, [antispam({ threshold: 1 })])
  const failing = vi.spyOn(store, 'write').mockRejectedValue(new Error('no space'))
  check({ source: 'a' })
  await stateWriter.flush()
  expect(stateWriter.problem).toBe('cannot write the state in memory: no space')
  failing.mockRestore()
  await stateWriter.flush()
  expect([stateWriter.problem, started(store, clock, [antispam({ threshold: 1 })]).guard.bans().length]).toEqual([
    undefined,
    1,
  ])
})

test('when the clock has stepped back since the last write, counters still drain', async () => {
  const store = new MemoryStore()
  const before = started(store, manualClock(5000), [antispam({ threshold: 2 })])
  before.check({ source: 'a' })
  await before.stateWriter.close()
  const clock = manualClock(1400)
  const after = started(store, clock, [antispam({ threshold: 2 })])
  clock.advance('5s')
  expect(after.check({ source: 'a' }).action).toBe('pass')
})

test('a write that pauses stores no offset without the bans before it, and no half of a later change', async () => {
  const [store, clock, work] = [new MemoryStore(), manualClock(1000), workClock()]
  const bans = new Map(times(100, (index) => [`host${index}`, { version: 1 }]))
  const check = {
    name: 'slow',
    judge() {},
    *save(source) {
      work.work(1)
      yield { source, held: true, state: bans.get(source) }
    },
  }
  let offset = 100
  const owner = { name: 'p', guard: new Engine({ checks: [check], clock }), takeOffsets: () => [['file', offset]] }
  const stateWriter = new StateWriter(store, () => [owner], new Log(() => undefined, clock.now), clock.now)
  for (const source of bans.keys()) stateWriter.touch(owner, source)
  work.onTurn = () => {
    if (work.turns.size === 0) return
    bans.get('host0').version = 2
    bans.set('late', { version: 1 })
    stateWriter.touch(owner, 'late')
    offset = 101
  }
  await stateWriter.flush()
  const stored = Object.fromEntries(store.read().map(({ key, value }) => [key, value]))
  expect([offset, stored.file, stored.late, stored.host0.sources[0].state]).toEqual([
    101,
    100,
    undefined,
    { version: 1 },
  ])
  expect(work.longestTurn()).toBeLessThanOrEqual(5)
})

test('an offset is safe only once the outputs have delivered what came before it', () => {
  const queue = { taken: 5, done: 0 }
  const receiptAt = (taken) => () => queue.done >= taken
  const offsets = new Checkpoints(new Map(), { receipt: () => receiptAt(queue.taken) })
  offsets.set('f', 100)
  expect(offsets.take()).toEqual([])
  Object.assign(queue, { taken: 9, done: 5 })
  offsets.set('f', 200)
  expect([offsets.take(), offsets.take(), offsets.known.get('f')]).toEqual([[['f', 100]], [], 200])
  queue.done = 9
  expect(offsets.take()).toEqual([['f', 200]])
})

test('the log repeats a warning once a minute, with what it left out', () => {
  const [lines, clock] = [[], manualClock()]
  const log = new Log((line) => lines.push(line), clock.now)
  for (const wait of [0, 1, 58, 1]) {
    clock.advance(wait)
    log.warn('bad\npacket', 'topic')
  }
  expect(lines).toEqual([
    'breakwater: warning: bad\\u000apacket\n',
    'breakwater: warning: bad\\u000apacket (and 2 like it since the last)\n',
  ])
})
