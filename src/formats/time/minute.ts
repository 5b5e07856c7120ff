import { copyString } from '../../lib/text.js'

const PARTS = /^([^:]{1,40}:\d\d:)([0-5]\d)(?:\.(\d{1,9}))?([^\d.,:][^.,]{0,30})?$/

/** Parses timestamps that differ from a known timestamp only in their seconds, ten times faster than a full parse. */
export class Minute {
  readonly #before: string
  readonly #after: string
  readonly #start: number

  static of(value: string, time: number | undefined): Minute | undefined {
    const [, before, seconds, , after = ''] = PARTS.exec(value) ?? []
    if (before === undefined || time === undefined) return undefined
    const start = Math.floor(time) - Number(seconds)
    // Give up unless the full parse is known to have read these digits as the seconds.
    if (start % 60 !== 0 || seconds === '00') return undefined
    const minute = new Minute(copyString(before), copyString(after), start)
    return minute.timeOf(value) === time ? minute : undefined
  }

  private constructor(before: string, after: string, start: number) {
    this.#before = before
    this.#after = after
    this.#start = start
  }

  timeOf(value: string): number | undefined {
    const from = this.#before.length
    const to = value.length - this.#after.length
    if (to < from + 2 || !value.startsWith(this.#before) || !value.endsWith(this.#after)) return undefined
    const seconds = digitAt(value, from) * 10 + digitAt(value, from + 1)
    if (!(seconds < 60) || (to > from + 2 && (value[from + 2] !== '.' || to === from + 3))) return undefined
    let microseconds = 0
    for (let at = from + 3, unit = 100_000; at < to; at++, unit = Math.floor(unit / 10))
      microseconds += digitAt(value, at) * unit
    // This is the same arithmetic as in `Calendar`, so that both round identically.
    return Number.isNaN(microseconds) ? undefined : ((this.#start + seconds) * 1e6 + microseconds) / 1e6
  }
}

function digitAt(text: string, at: number): number {
  const digit = text.charCodeAt(at) - 0x30
  return digit >= 0 && digit <= 9 ? digit : Number.NaN
}
