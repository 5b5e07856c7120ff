/** The naive model of max-min fairness: serves the smallest demands first, and splits the rest equally. */
export function maxMinShare(demands, budget) {
  const sorted = [...demands].sort((a, b) => a - b)
  let left = budget
  for (const [index, demand] of sorted.entries()) {
    const equalPart = left / (sorted.length - index)
    if (demand > equalPart) return equalPart
    left -= demand
  }
  return Number.POSITIVE_INFINITY
}
