import { byTime, type TimedRecord } from './log-stream.js'

interface Cursor {
  readonly batches: AsyncIterator<TimedRecord[]>
  batch: TimedRecord[]
}

/** Merges streams of sorted batches into one. At equal times, the earlier stream goes first. */
export async function* mergeByTime(streams: readonly AsyncIterable<TimedRecord[]>[]): AsyncGenerator<TimedRecord[]> {
  const all = streams.map((stream): Cursor => ({ batches: stream[Symbol.asyncIterator](), batch: [] }))
  try {
    for (let cursors = all; ; ) {
      for (const cursor of cursors) await refill(cursor)
      cursors = cursors.filter(({ batch }) => batch.length > 0)
      if (cursors.length === 0) return
      yield cursors.length === 1 ? (cursors[0] as Cursor).batch.splice(0) : takeDue(cursors)
    }
  } finally {
    // Close the files in case the consumer stopped early.
    for (const { batches } of all) await batches.return?.()
  }
}

function takeDue(cursors: readonly Cursor[]): TimedRecord[] {
  // No stream can still yield a record earlier than the end of the batch that ends first.
  const horizon = Math.min(...cursors.map(({ batch }) => (batch.at(-1) as TimedRecord).time))
  const due = cursors.map(({ batch }) => {
    const later = batch.findIndex(({ time }) => time > horizon)
    return batch.splice(0, later < 0 ? batch.length : later)
  })
  return ([] as TimedRecord[]).concat(...due).sort(byTime)
}

async function refill(cursor: Cursor): Promise<void> {
  while (cursor.batch.length === 0) {
    const next = await cursor.batches.next()
    if (next.done) return
    cursor.batch = next.value
  }
}
