/**
 * Wraps `work` so that its runs never overlap. A call resolves after a run that started later than the call, and all
 * calls made during one run share the next run.
 */
export function oneAtATime(work: () => Promise<void>): () => Promise<void> {
  let running: Promise<void> = Promise.resolve()
  let queued: Promise<void> | undefined
  return () => {
    queued ??= running.then(() => {
      queued = undefined
      running = work()
      return running
    })
    return queued
  }
}
