import { onTestFinished } from 'vitest'

/** Runs a generator to its end without a pause, and returns its result. */
export function finishAtOnce(steps) {
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value
}

/**
 * Replaces `performance.now` with a clock that only `work` advances, and counts the turns of the event loop. A test can
 * then see how work is divided among the turns, however busy the machine is.
 */
export function workClock() {
  const { now } = performance
  let [time, running] = [0, true]
  const clock = {
    turn: 0,
    /** The milliseconds of work in each turn that had any. */
    turns: new Map(),
    /** Called once in each turn. */
    onTurn: () => undefined,
    work(milliseconds) {
      time += milliseconds
      clock.turns.set(clock.turn, (clock.turns.get(clock.turn) ?? 0) + milliseconds)
    },
    longestTurn: () => Math.max(...clock.turns.values()),
  }
  const count = () => {
    if (!running) return
    clock.turn++
    setImmediate(count)
    clock.onTurn()
  }
  setImmediate(count)
  const start = Math.ceil(performance.now())
  performance.now = () => start + time
  onTestFinished(async () => {
    running = false
    // The scheduler must finish its free turns before the next test starts its clock.
    for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate)
    performance.now = now
  })
  return clock
}
