const ADVERT = (
  'Congratulations friend you have been chosen to receive our exclusive investment guide which shows how ordinary ' +
  'people earn thousands every week from home so visit the website today and claim your private bonus before this ' +
  'limited offer ends tonight forever'
).split(' ')

/** Returns copies of a 40-word advert, with three words changed in each copy. */
export function advertCopies(count: number, seed: number): string[] {
  let state = seed
  const next = (below: number): number => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
  return Array.from({ length: count }, () => {
    const changed = new Set<number>()
    while (changed.size < 3) changed.add(next(ADVERT.length))
    const madeUp = (): string => String.fromCharCode(...Array.from({ length: 6 }, () => 97 + next(26)))
    return ADVERT.map((word, at) => (changed.has(at) ? madeUp() : word)).join(' ')
  })
}
