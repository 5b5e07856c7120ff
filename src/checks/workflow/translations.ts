import { KeyedTable } from '../../lib/keyed-table.js'

const MAX_TRANSLATIONS = 100_000

export const CONNECTION_PARTS = ['addr', 'port', 'daddr', 'dport'] as const
type Part = (typeof CONNECTION_PARTS)[number]

/** A proxy's real client (`saddr`, `sport`), and the proxy's connection as the service behind it sees it. */
export interface Mapping extends Partial<Record<Part | 'saddr' | 'sport', unknown>> {
  readonly until: number
}

/** Maps a proxy's connections to the real clients. Mappings last only a minute or two, so they are not persisted. */
export class Translations {
  /** One index for each combination of parts that a step looks up by. Each key lists its mappings, oldest first. */
  readonly #indexes = new Map<string, { readonly parts: readonly Part[]; readonly table: KeyedTable<Mapping[]> }>()

  /** Returns a function that looks up a mapping by the values of these parts. */
  indexBy(parts: readonly Part[]): (values: readonly unknown[], now: number) => Mapping | undefined {
    const index = this.#indexes.get(parts.join()) ?? { parts, table: new KeyedTable<Mapping[]>(MAX_TRANSLATIONS) }
    this.#indexes.set(parts.join(), index)
    return (values, now) => index.table.get(JSON.stringify(values))?.find(({ until }) => until > now)
  }

  add(mapping: Mapping, now: number): void {
    for (const { parts, table } of this.#indexes.values()) {
      const key = JSON.stringify(parts.map((part) => mapping[part]))
      const unexpired = table.get(key)?.filter(({ until }) => until > now) ?? []
      // A lookup returns the oldest mapping, so a new one matters only if it expires after all earlier ones.
      if (unexpired.some(({ until }) => until >= mapping.until)) continue
      table.delete(key)
      table.add(key, [...unexpired, mapping])
    }
  }

  clean(now: number, share: number): void {
    for (const { table } of this.#indexes.values())
      table.sweepSome(table.size * share, (mappings) => mappings.some(({ until }) => until > now))
  }
}
