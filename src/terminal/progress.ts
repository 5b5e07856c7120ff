import type { LogFile } from '../io/log-file.js'
import { pluralize } from '../lib/text.js'

const BAR_WIDTH = 30
const REDRAW_MILLISECONDS = 100
/** A smaller file is read before a progress bar could be seen. */
const LARGE_BYTES = 2_000_000

function progressLine(files: readonly Pick<LogFile, 'size' | 'bytesRead'>[]): string {
  const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`
  const read = files.reduce((sum, { bytesRead }) => sum + bytesRead, 0)
  const total = files.reduce((sum, { size }) => sum + (size ?? Number.NaN), 0)
  if (!total) return `${megabytes(read)} read`
  return `${bar(read / total)} of ${megabytes(total)}`
}

function bar(part: number): string {
  const share = Math.min(part, 1)
  return `${'█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} ${Math.floor(share * 100)}%`
}

/** Shows a progress bar for reading the files, if stderr is a terminal. Returns a function that removes the bar. */
export function showProgress(files: readonly LogFile[]): () => void {
  return show(
    () => progressLine(files),
    files.some(({ size = 0 }) => size >= LARGE_BYTES),
  )
}

/** Like `showProgress`, but counts mail files and the mails in them. */
export function showCount(count: {
  readonly done: number
  readonly total: number
  readonly mails: number
}): () => void {
  return show(
    () => `${count.total > 1 ? `${bar(count.done / count.total)}, ` : ''}${pluralize(count.mails, 'mail')}`,
    false,
  )
}

function show(line: () => string, atOnce: boolean): () => void {
  const { stderr } = process
  if (!stderr.isTTY) return () => undefined
  let drawn = false
  const draw = (): void => {
    drawn = true
    // The cursor returns to the start of the line, so that the next output overwrites the bar.
    stderr.write(`\r${line().slice(0, (stderr.columns || 80) - 1)}\x1b[K\r`)
  }
  if (atOnce) draw()
  const timer = setInterval(draw, REDRAW_MILLISECONDS)
  return () => {
    clearInterval(timer)
    if (drawn) stderr.write('\r\x1b[K')
  }
}
