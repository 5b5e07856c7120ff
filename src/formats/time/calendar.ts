import { DateOrderFinder } from './date-order.js'
import type { DateOrder } from './orders.js'
import { midnight, monthNumber, type Parts, timeOfDay, zoneOffset } from './spellings.js'
import type { Zone } from './zone.js'

export interface CalendarOptions {
  /** For times that name no zone. */
  readonly zone: Zone
  /** When the log was last written, in Unix seconds. Dates without a year are taken to lie before it. */
  readonly writtenAt: number
  /** The year of the first date that has none. */
  readonly year?: number | undefined
  readonly dateOrder?: DateOrder | undefined
}

const DAY = 86_400
/** A sender's clock or zone may run ahead of ours: 1 January read on 31 December is tomorrow. */
const AHEAD = 3 * DAY
/** Lines come late by less than this. A longer step back is a step into the next year. */
const BEHIND = 31 * DAY

/** Turns the timestamps of one log into Unix time, and supplies what they leave out from the lines before. */
export class Calendar {
  readonly dateOrder: DateOrderFinder
  readonly #options: CalendarOptions
  #previous: number | undefined
  #previousWall: number | undefined

  constructor(options: CalendarOptions) {
    this.#options = options
    this.dateOrder = new DateOrderFinder(options.dateOrder)
  }

  /** Nothing for a date or a time that does not exist. */
  resolve(parts: Parts, ahead: () => readonly Parts[]): number | undefined {
    if (parts.epoch) return fromEpoch(Number(parts.epoch))
    if (parts.uptime) return Number(parts.uptime)
    const clock = timeOfDay(parts)
    const wall = Number.isNaN(clock) ? clock : this.#midnightOf(parts, clock, ahead) + clock
    if (Number.isNaN(wall)) return undefined
    const offset = parts.zone === undefined ? undefined : zoneOffset(parts.zone)
    this.#previous = offset === undefined ? this.#options.zone.toUnix(wall, this.#previous) : wall - offset
    this.#previousWall = wall
    // One division rounds once, so that .1 lands exactly on the boundary of a 100ms interval.
    return (this.#previous * 1e6 + Number((parts.fraction ?? '').padEnd(6, '0').slice(0, 6))) / 1e6
  }

  #midnightOf(parts: Parts, clock: number, ahead: () => readonly Parts[]): number {
    if (parts.first) return this.dateOrder.midnightOf(parts, ahead)
    if (!parts.month) return this.#dayOf(clock)
    const [year, month, day] = [parts.year ?? parts.lateYear, monthNumber(parts.month), Number(parts.day)]
    return year ? midnight(Number(year), month, day) : this.#inLikelyYear(month, day)
  }

  /** For a time with no date: the day of the line before, or the next once the clock has gone round. */
  #dayOf(clock: number): number {
    if (this.#previousWall === undefined) return Math.floor(this.#options.writtenAt / DAY) * DAY
    return Math.ceil((this.#previousWall - 3600 * 2 - clock) / DAY) * DAY
  }

  #inLikelyYear(month: number, day: number): number {
    const { year, writtenAt } = this.#options
    const previous = this.#previousWall
    if (previous === undefined && year !== undefined) return midnight(year, month, day)
    const around = new Date((previous ?? writtenAt) * 1000).getUTCFullYear()
    const sameYear = midnight(around, month, day)
    if (previous !== undefined && Math.abs(sameYear - previous) < BEHIND) return sameYear

    // Eight years back is sure to hold a 29 February.
    const days = Array.from({ length: 10 }, (_, index) => midnight(around - 8 + index, month, day)).filter(
      (each) => !Number.isNaN(each),
    )
    const latest = previous === undefined ? writtenAt + AHEAD : Math.max(writtenAt + AHEAD, previous + BEHIND)
    const past = days.filter((each) => each <= latest)
    return past.find((each) => previous !== undefined && each >= previous - BEHIND) ?? past.at(-1) ?? Number.NaN
  }
}

/** Seconds, milliseconds, microseconds or nanoseconds, told apart by size. */
export function fromEpoch(count: number): number | undefined {
  const perSecond = [1, 1e3, 1e6, 1e9].find((unit) => count < 1e11 * unit)
  return perSecond && count >= 0 ? count / perSecond : undefined
}
