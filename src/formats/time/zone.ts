const DAY = 86_400
const WINTER_AND_SUMMER = [0, 6].map((month) => Date.UTC(2026, month) / 1000)

/** Parses an offset such as `Z`, `UTC`, `+02`, `-0330` or `GMT+05:30` into seconds east of UTC. */
export function parseOffset(text: string): number | undefined {
  const match = /^(?:Z|UTC|GMT)?(?:([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?)?$/i.exec(text)
  if (!match || text === '') return undefined
  const [, sign, hours = 0, minutes = 0] = match
  return (sign === '-' ? -60 : 60) * (Number(hours) * 60 + Number(minutes))
}

/** A time zone, used to parse timestamps that specify none and to print times. */
export class Zone {
  readonly offsetAt: (time: number) => number
  readonly #given: string | undefined
  #day = Number.NaN
  #offsets: readonly [before: number, after: number] = [0, 0]

  /** Accepts a name such as `Europe/Berlin`, or an offset. The default is the system's zone. */
  constructor(name?: string) {
    this.#given = name
    this.offsetAt = name === undefined ? (time) => new Date(time * 1000).getTimezoneOffset() * -60 : offsetsOf(name)
  }

  get name(): string {
    if (this.#given !== undefined) return this.#given
    // Most servers use UTC, and initialising Intl takes as long as reading 6,000 lines.
    if (WINTER_AND_SUMMER.every((time) => this.offsetAt(time) === 0)) return 'UTC'
    return new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC'
  }

  /**
   * Converts a local time to Unix time. In the hour that repeats when daylight saving ends, it picks the instant that
   * follows `previous`.
   */
  toUnix(wall: number, previous = Number.NEGATIVE_INFINITY): number {
    const day = Math.floor(wall / DAY)
    if (day !== this.#day) {
      this.#day = day
      this.#offsets = [this.offsetAt((day - 1) * DAY), this.offsetAt((day + 2) * DAY)]
    }
    const [before, after] = this.#offsets
    if (before === after) return wall - before
    const readings = [wall - before, wall - after].filter((time) => time + this.offsetAt(time) === wall)
    return readings.find((time) => time >= previous - 300) ?? readings.at(-1) ?? wall - before
  }

  /** Formats a time as `2026-01-02 03:04:05`. */
  format(time: number): string {
    return new Date((time + this.offsetAt(time)) * 1000).toISOString().replace(/T(.{8}).*/, ' $1')
  }
}

function offsetsOf(name: string): (time: number) => number {
  const fixed = parseOffset(name)
  if (fixed !== undefined) return () => fixed
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' })
    return (time) => parseOffset(/GMT([+-]\d\d:\d\d)?/.exec(format.format(time * 1000))?.[0] ?? '') ?? 0
  } catch {
    throw new RangeError(`"${name}" is not a time zone; write one like UTC, Europe/Berlin or +05:30`)
  }
}
