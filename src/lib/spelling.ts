/** Returns the valid word that `word` most likely misspells, or undefined if none is close. */
export function nearestSpelling(word: string, valid: readonly string[]): string | undefined {
  const typed = plain(word.slice(0, 100))
  let nearest: string | undefined
  let least = Number.POSITIVE_INFINITY
  for (const candidate of valid) {
    const meant = plain(candidate)
    const distance = editDistance(typed, meant)
    // A substring counts too: `interval` is many edits from `maintenance_interval`, but clearly means it.
    const part = Math.min(typed.length, meant.length) >= 4 && (meant.includes(typed) || typed.includes(meant))
    if (distance < least && (part || distance <= (typed.length + 1) / 3)) [nearest, least] = [candidate, distance]
  }
  return nearest
}

/** Returns a hint for an error message about `word`: the nearest valid word, or else the list of valid words. */
export function suggestion(word: string, valid: readonly string[]): string {
  const nearest = nearestSpelling(word, valid)
  return nearest === undefined ? `valid here: ${valid.join(', ')}` : `did you mean "${nearest}"?`
}

function plain(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, '')
}

/** Counts insertions, deletions, substitutions and swaps of adjacent characters, at a cost of one each. */
function editDistance(a: string, b: string): number {
  const width = b.length + 1
  const cost: number[] = []
  const at = (i: number, j: number): number => cost[i * width + j] ?? 0
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      if (i === 0 || j === 0) {
        cost.push(i + j)
        continue
      }
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      const replace = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1)
      cost.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replace, swapped ? at(i - 2, j - 2) + 1 : replace))
    }
  }
  return at(a.length, b.length)
}
