import { ConfigError } from '../../lib/problem.js'
import { DATE_ORDERS, type DateOrder } from './orders.js'
import { midnight, type Parts } from './timestamp-formats.js'

const DAY = 86_400

/** Decides whether 01/02/2026 is in January or February, from the other dates of the same log. */
export class DateOrderFinder {
  /** The orders that are still possible. The first one is in use. */
  #orders: readonly DateOrder[] | undefined
  #previous: Parts | undefined

  constructor(given: DateOrder | undefined) {
    this.#orders = given && [given]
  }

  /** Set while the order in use is a guess. */
  get guess(): { readonly date: string; readonly order: DateOrder } | undefined {
    const [order, other] = this.#orders ?? []
    return order && other && this.#previous ? { date: dateText(this.#previous), order } : undefined
  }

  /** Returns NaN if the date is invalid in every order. `ahead` returns the dates of the following lines. */
  midnightOf(date: Parts, ahead: () => readonly Parts[]): number {
    const possible = DATE_ORDERS.filter((order) => !Number.isNaN(read(date, order)))
    if (possible.length === 0) return Number.NaN
    this.#orders ??= likeliest(date.mark === '/' ? possible : dayFirst(possible), [date, ...ahead()])
    const [order = 'mdy'] = this.#orders
    const fitting = this.#orders.filter((each) => possible.includes(each))
    const orders = this.#previous ? likeliest(fitting, [this.#previous, date]) : fitting
    if (!orders.includes(order)) {
      const better = orders[0] ?? possible[0]
      throw new ConfigError(`${dateText(date)} does not fit the date order ${order}; try --date-order ${better}`)
    }
    this.#orders = orders
    this.#previous = date
    return read(date, order)
  }
}

function read({ first, second, third = '' }: Parts, order: DateOrder): number {
  const [a, b, c] = [Number(first), Number(second), Number(third)]
  if (order === 'ymd') return third.length === 2 ? midnight(a, b, c) : Number.NaN
  return order === 'mdy' ? midnight(c, a, b) : midnight(c, b, a)
}

/**
 * Keeps the orders under which the dates lie closest together. A log advances day by day, and the wrong order turns
 * those steps into months or years.
 */
function likeliest(orders: readonly DateOrder[], dates: readonly Parts[]): readonly DateOrder[] {
  const spans = orders.map((order) => {
    const days = dates.map((date) => read(date, order))
    const span = Math.max(...days) - Math.min(...days)
    return Number.isNaN(span) ? Number.POSITIVE_INFINITY : span
  })
  const shortest = Math.min(...spans)
  return orders.filter((_, index) => (spans[index] ?? 0) <= shortest + 20 * DAY)
}

/** With dots or dashes, the day nearly always comes first. */
function dayFirst(orders: readonly DateOrder[]): readonly DateOrder[] {
  return orders.toSorted((a, b) => Number(b === 'dmy') - Number(a === 'dmy'))
}

function dateText({ first, second, third, mark }: Parts): string {
  return [first, second, third].join(mark)
}
