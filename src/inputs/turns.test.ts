import { expect, test } from 'vitest'
import { BYTES_PER_TURN, inTurns } from './turns.js'

test('busy streams alternate, and the event loop turns between their pieces', async () => {
  let turn = 0
  let counting = true
  const count = () => {
    turn++
    if (counting) setImmediate(count)
  }
  setImmediate(count)
  const pieces = []
  const read = async (name) => {
    for await (const piece of inTurns([Buffer.alloc(3 * BYTES_PER_TURN)]))
      pieces.push({ name, turn, length: piece.length })
  }
  await Promise.all([read('a'), read('b')])
  counting = false
  expect(pieces.map(({ name, length }) => [name, length])).toEqual([...'ababab'].map((name) => [name, BYTES_PER_TURN]))
  // The first piece of each stream is yielded without waiting.
  expect(new Set(pieces.slice(1).map((piece) => piece.turn)).size).toBe(5)
})
