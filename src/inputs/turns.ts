import { TimeSlicer } from '../lib/time-slicer.js'

/**
 * How many bytes an input may process before it yields to the others. A plain socket reads only 32 datagrams in
 * each event loop turn, so long turns would let a flood over TCP or in a file starve the devices on UDP.
 */
export const BYTES_PER_TURN = 16_384

const slicer = new TimeSlicer()
let lastTurn: Promise<void> = Promise.resolve()

/** Waits for an event loop turn that no other stream or file shares. Callers are served in the order of their calls. */
export function ownTurn(): Promise<void> {
  lastTurn = lastTurn.then(() => slicer.nextSlice())
  return lastTurn
}

/** Splits a stream into pieces, and yields one piece per event loop turn. */
export async function* inTurns(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length; at += BYTES_PER_TURN) {
      yield chunk.subarray(at, at + BYTES_PER_TURN)
      await ownTurn()
    }
  }
}
