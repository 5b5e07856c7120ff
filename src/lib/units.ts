/** Seconds, or text such as `500ms`, `5s`, `1m30s` or `30d`. */
export type Duration = number | string

/** Bytes, or text such as `512kB` or `10MiB`. */
export type Size = number | string

const NANOSECONDS: readonly (readonly [RegExp, number])[] = [
  [/^ns$/, 1],
  [/^[uµμ]s$/, 1e3],
  [/^(ms|msecs?|milliseconds?)$/, 1e6],
  [/^(s|secs?|seconds?)$/, 1e9],
  [/^(m|mins?|minutes?)$/, 60e9],
  [/^(h|hrs?|hours?)$/, 3600e9],
  [/^(d|days?)$/, 86_400e9],
  [/^(w|weeks?)$/, 7 * 86_400e9],
  [/^(y|years?)$/, 365 * 86_400e9],
]

/** Returns the duration in seconds. `m` and `M` both mean minutes. */
export function parseDuration(duration: Duration): number {
  const text = String(duration).trim().toLowerCase()
  const seconds = typeof duration === 'number' || /^\d+(\.\d+)?$/.test(text) ? Number(text) : sumOfParts(text) / 1e9
  if (seconds >= 0 && Number.isFinite(seconds)) return seconds
  throw new RangeError(`"${duration}" is not a duration; write one like 500ms, 5s, 1m30s or 2h`)
}

function sumOfParts(text: string): number {
  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-zµμ]+)\s*/y
  let sum = 0
  do {
    const [, amount, unit = ''] = part.exec(text) ?? []
    sum += Number(amount) * (NANOSECONDS.find(([names]) => names.test(unit))?.[1] ?? Number.NaN)
  } while (!Number.isNaN(sum) && part.lastIndex < text.length)
  return sum
}

const LARGEST_FIRST = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 })

/** Formats a duration to the millisecond, in a form that `parseDuration` reads back exactly. */
export function formatDuration(seconds: number): string {
  let left = Math.round(seconds * 1000)
  let text = ''
  for (const [unit, milliseconds] of LARGEST_FIRST) {
    if (left >= milliseconds) text += `${Math.floor(left / milliseconds)}${unit}`
    left %= milliseconds
  }
  return text || '0s'
}

/** Returns the size in bytes. `kB`, `MB` and `GB` are powers of 1,000; `KiB`, `MiB` and `GiB` are powers of 1,024. */
export function parseSize(size: Size): number {
  const [, amount, prefix, binary] = /^(-?\d+(?:\.\d+)?)\s*(?:([kmg])(i)?)?b?$/i.exec(String(size).trim()) ?? []
  const power = prefix ? 'kmg'.indexOf(prefix.toLowerCase()) + 1 : 0
  const bytes = Number(amount) * (binary ? 1024 : 1000) ** power
  if (Number.isSafeInteger(prefix ? Math.round(bytes) : bytes)) return Math.round(bytes)
  throw new RangeError(`"${size}" is not a size; write one like 4096, 512kB or 10MiB`)
}

/** Formats a size to three digits, such as `12.4 MB`. */
export function formatSize(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3))
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, rounded)) / 3))
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB'][power]}`
}
