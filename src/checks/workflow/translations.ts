import { KeyedTable } from '../../lib/keyed-table.js'

const MAX_TRANSLATIONS = 100_000

export const SEEN_AS = ['addr', 'port', 'daddr', 'dport'] as const
type Part = (typeof SEEN_AS)[number]

/** The real client of a proxy, and how the proxy's own connection looks to the service behind it. */
export interface Mapping extends Partial<Record<Part | 'saddr' | 'sport', unknown>> {
  readonly until: number
}

/** Who is really behind a proxy's connections. They last a minute or two, so they are not stored. */
export class Translations {
  /** For each combination of parts that some step asks by: the mappings that agree in those, oldest first. */
  readonly #indexes = new Map<string, { readonly parts: readonly Part[]; readonly table: KeyedTable<Mapping[]> }>()

  /** Returns the look-up by those parts. */
  indexBy(parts: readonly Part[]): (values: readonly unknown[], now: number) => Mapping | undefined {
    const index = this.#indexes.get(parts.join()) ?? { parts, table: new KeyedTable<Mapping[]>(MAX_TRANSLATIONS) }
    this.#indexes.set(parts.join(), index)
    return (values, now) => index.table.get(JSON.stringify(values))?.find(({ until }) => until > now)
  }

  add(mapping: Mapping, now: number): void {
    for (const { parts, table } of this.#indexes.values()) {
      const key = JSON.stringify(parts.map((part) => mapping[part]))
      const living = table.get(key)?.filter(({ until }) => until > now) ?? []
      // The oldest wins, so a later one matters only if it outlives all before it.
      if (living.some(({ until }) => until >= mapping.until)) continue
      table.delete(key)
      table.add(key, [...living, mapping])
    }
  }

  clean(now: number, share: number): void {
    for (const { table } of this.#indexes.values())
      table.sweepSome(table.size * share, (mappings) => mappings.some(({ until }) => until > now))
  }
}
