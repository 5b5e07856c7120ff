import { DateOrderFinder } from './date-order.js'
import type { DateOrder } from './orders.js'
import { midnight, monthNumber, type Parts, timeOfDay, zoneOffset } from './timestamp-formats.js'
import type { Zone } from './zone.js'

export interface CalendarOptions {
  /** The time zone for timestamps that do not specify one. */
  readonly zone: Zone
  /** When the log was last written, in Unix seconds. Dates without a year are assumed to be earlier than this. */
  readonly writtenAt: number
  /** The year to assume for the first date without a year. */
  readonly year?: number | undefined
  readonly dateOrder?: DateOrder | undefined
}

const DAY = 86_400
/** A sender's clock or zone may be ahead of ours, so 1 January read on 31 December means tomorrow. */
const AHEAD = 3 * DAY
/** The most that a line can be out of order. A larger jump backwards means that the next year has begun. */
const BEHIND = 31 * DAY

/** Converts the timestamps of one log to Unix time, and infers their missing parts from earlier lines. */
export class Calendar {
  readonly dateOrder: DateOrderFinder
  readonly #options: CalendarOptions
  #previous: number | undefined
  #previousWall: number | undefined

  constructor(options: CalendarOptions) {
    this.#options = options
    this.dateOrder = new DateOrderFinder(options.dateOrder)
  }

  /** Returns undefined if the date or the time does not exist. */
  resolve(parts: Parts, ahead: () => readonly Parts[]): number | undefined {
    if (parts.epoch) return fromEpoch(Number(parts.epoch))
    if (parts.uptime) return Number(parts.uptime)
    const clock = timeOfDay(parts)
    const wall = Number.isNaN(clock) ? clock : this.#midnightOf(parts, clock, ahead) + clock
    if (Number.isNaN(wall)) return undefined
    const offset = parts.zone === undefined ? undefined : zoneOffset(parts.zone)
    this.#previous = offset === undefined ? this.#options.zone.toUnix(wall, this.#previous) : wall - offset
    this.#previousWall = wall
    // A single division rounds only once, so .1 falls exactly on the boundary of a 100ms interval.
    return (this.#previous * 1e6 + Number((parts.fraction ?? '').padEnd(6, '0').slice(0, 6))) / 1e6
  }

  #midnightOf(parts: Parts, clock: number, ahead: () => readonly Parts[]): number {
    if (parts.first) return this.dateOrder.midnightOf(parts, ahead)
    if (!parts.month) return this.#dayOf(clock)
    const [year, month, day] = [parts.year ?? parts.lateYear, monthNumber(parts.month), Number(parts.day)]
    return year ? midnight(Number(year), month, day) : this.#inLikelyYear(month, day)
  }

  /** Infers the day for a time without a date: the previous line's day, or the next day once midnight has passed. */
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

    // Going back eight years always includes a 29 February.
    const days = Array.from({ length: 10 }, (_, index) => midnight(around - 8 + index, month, day)).filter(
      (each) => !Number.isNaN(each),
    )
    const latest = previous === undefined ? writtenAt + AHEAD : Math.max(writtenAt + AHEAD, previous + BEHIND)
    const past = days.filter((each) => each <= latest)
    return past.find((each) => previous !== undefined && each >= previous - BEHIND) ?? past.at(-1) ?? Number.NaN
  }
}

/**
 * Converts an epoch value to seconds. Its magnitude decides between seconds, milliseconds, microseconds and
 * nanoseconds.
 */
export function fromEpoch(count: number): number | undefined {
  const perSecond = [1, 1e3, 1e6, 1e9].find((unit) => count < 1e11 * unit)
  return perSecond && count >= 0 ? count / perSecond : undefined
}
