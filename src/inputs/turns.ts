import { setImmediate as nextTurn } from 'node:timers/promises'

/**
 * What an input may work through before it lets the others in. Node reads only 32 datagrams from a socket in
 * each turn of its event loop, so long turns would let a flood over TCP or in a file starve the devices on UDP.
 */
export const BYTES_PER_TURN = 16_384

let lastTurn: Promise<void> = Promise.resolve()

/** Waits for a turn of the event loop that no other stream or file has. They get theirs in the order of asking. */
export function ownTurn(): Promise<void> {
  lastTurn = lastTurn.then(() => nextTurn())
  return lastTurn
}

/** A stream in pieces, one for each turn. */
export async function* inTurns(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length; at += BYTES_PER_TURN) {
      yield chunk.subarray(at, at + BYTES_PER_TURN)
      await ownTurn()
    }
  }
}
