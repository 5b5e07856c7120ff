import { once } from 'node:events'
import { printable } from '../lib/printable.js'
import { causeOf } from '../lib/system-error.js'

/** Writes one line to stderr. */
export function say(message: string): void {
  // A progress bar may be on that line.
  const clear = process.stderr.isTTY ? '\r\x1b[K' : ''
  process.stderr.write(`${clear}breakwater: ${printable(message)}\n`)
}

export function warn(message: string): void {
  say(`warning: ${message}`)
}

/** Writes to stdout, and waits while its reader is behind. */
export async function write(...pieces: readonly (string | Buffer)[]): Promise<void> {
  for (const piece of pieces) if (piece.length > 0) process.stdout.write(piece)
  if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain')
}

/** A reader that has seen enough, such as `head`, is no error. Losing stderr must not stop the data. */
export function handleClosedOutputs(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    const closed = error.code === 'EPIPE' || error.code === 'ECONNRESET'
    if (!closed) say(`cannot write the output: ${causeOf(error)}`)
    process.exit(closed ? 0 : 1)
  })
  process.stderr.on('error', () => undefined)
}
