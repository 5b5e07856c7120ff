import { type Entry, entriesOf, isBlock } from '../../../importing/block-file.js'

/** Returns the entries that have one of `keys`, and then the other entries. */
export function split(entries: readonly Entry[], ...keys: string[]): [Entry[], Entry[]] {
  return [entries.filter(({ key }) => keys.includes(key)), entries.filter(({ key }) => !keys.includes(key))]
}

/** Returns an entry for each item of a list, or the entry itself if its value is not a list. */
export function itemsOf(entry: Entry): Entry[] {
  return Array.isArray(entry.value) ? entry.value.flatMap((value) => itemsOf({ ...entry, value })) : [entry]
}

/** Returns the words of a list, which Rspamd separates with spaces, commas or semicolons. */
export function wordsOf(entry: Entry): string[] {
  return itemsOf(entry).flatMap(({ value }) => (typeof value === 'string' && value.match(/[^\s,;]+/g)) || [])
}

/** Expands an entry into named blocks. `rule "a" { … }` may also be written as `rule { a { … } }` or in a list. */
export function namedBlocks(entry: Entry): Entry[] {
  return itemsOf(entry).flatMap((item) => {
    const inner = entriesOf(item)
    const wraps =
      item.name === undefined &&
      inner.length > 0 &&
      inner.every(({ key, value }) => isBlock(value) && key !== 'fuzzy_map' && key !== 'skip_hashes')
    return wraps ? inner.map((each) => ({ ...each, key: item.key, name: each.key })) : [item]
  })
}
