import type { LogFile } from '../inputs/log-file.js'

const BAR_WIDTH = 30
const REDRAW_MILLISECONDS = 100
/** Less than this is read before a bar could be seen. */
const LARGE_BYTES = 2_000_000

function progressLine(files: readonly Pick<LogFile, 'size' | 'bytesRead'>[]): string {
  const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`
  const read = files.reduce((sum, { bytesRead }) => sum + bytesRead, 0)
  const total = files.reduce((sum, { size }) => sum + (size ?? Number.NaN), 0)
  if (!total) return `${megabytes(read)} read`
  const share = Math.min(read / total, 1)
  const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')
  return `${bar} ${Math.floor(share * 100)}% of ${megabytes(total)}`
}

/** Shows how far the files are read, if stderr is a terminal. Returns the function that removes the bar. */
export function showProgress(files: readonly LogFile[]): () => void {
  const { stderr } = process
  if (!stderr.isTTY) return () => undefined
  let drawn = false
  const draw = (): void => {
    drawn = true
    stderr.write(`\r${progressLine(files).slice(0, (stderr.columns || 80) - 1)}\x1b[K`)
  }
  if (files.some(({ size = 0 }) => size >= LARGE_BYTES)) draw()
  const timer = setInterval(draw, REDRAW_MILLISECONDS)
  return () => {
    clearInterval(timer)
    if (drawn) stderr.write('\r\x1b[K')
  }
}
