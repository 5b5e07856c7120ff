import { once } from 'node:events'
import { printable } from '../lib/printable.js'
import { causeOf } from '../lib/system-error.js'

/** Writes one line to stderr. */
export function say(message: string): void {
  // Clear the line first, because it may hold a progress bar.
  const clear = process.stderr.isTTY ? '\r\x1b[K' : ''
  process.stderr.write(`${clear}breakwater: ${printable(message)}\n`)
}

export function warn(message: string): void {
  say(`warning: ${message}`)
}

/** Writes to stdout, and waits for it to drain if there is backpressure. */
export async function write(...pieces: readonly (string | Buffer)[]): Promise<void> {
  for (const piece of pieces) if (piece.length > 0) process.stdout.write(piece)
  if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain')
}

/** Exits successfully when a reader such as `head` closes stdout. Errors on stderr are ignored, so output continues. */
export function handleClosedOutputs(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    const closed = error.code === 'EPIPE' || error.code === 'ECONNRESET'
    if (!closed) say(`cannot write the output: ${causeOf(error)}`)
    process.exit(closed ? 0 : 1)
  })
  process.stderr.on('error', () => undefined)
}
