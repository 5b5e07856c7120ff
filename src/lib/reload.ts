/** A change of config that has been checked and can no longer fail. The caller either commits or abandons it. */
export interface Prepared {
  commit(): void
  abandon(): void
}

export function sameOptions(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b)
}

/** Removes the first item that matches, and returns it. */
export function takeFirst<Item>(items: Item[], matches: (item: Item) => boolean): Item | undefined {
  const index = items.findIndex(matches)
  return index < 0 ? undefined : items.splice(index, 1)[0]
}
