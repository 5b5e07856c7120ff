import * as z from 'zod'
import { KeyedTable } from '../../lib/keyed-table.js'
import { copyString } from '../../lib/text.js'
import { duration } from '../../options/schemas.js'
import { str } from './python/values.js'
import { field, maybe, type StepKind, stepKind } from './step-kind.js'

const MAX_TRANSLATIONS = 100_000
const DEFAULT_KEEP_SECONDS = 63

const SEEN_AS = ['addr', 'port', 'daddr', 'dport'] as const
type Part = (typeof SEEN_AS)[number]

/** The real client of a proxy, and how the proxy's own connection looks to the service behind it. */
interface Mapping extends Partial<Record<Part | 'saddr' | 'sport', unknown>> {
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

const constant = maybe(z.union([z.string(), z.number()]))
const parts = { addr: maybe(field), port: maybe(field), daddr: maybe(field), dport: maybe(field) }
const constants = { addrValue: constant, portValue: constant, daddrValue: constant, dportValue: constant }

export const TRANSLATION_ACTIONS: Readonly<Record<string, StepKind>> = {
  action_dnatCapture: stepKind(
    { saddr: field, sport: maybe(field), ...parts, ...constants, keepSeconds: maybe(duration) },
    (args, { translations }) => {
      // Pyruse keeps mappings in blocks of a power of two seconds, until the end of the next block.
      const block = 2 ** Math.floor(args.keepSeconds ?? DEFAULT_KEEP_SECONDS).toString(2).length
      return (entry, { now }) => {
        const read = (name: string | undefined, fallback?: unknown): unknown => {
          const value = (name === undefined ? undefined : entry.get(name)) ?? fallback
          return typeof value === 'string' ? copyString(value) : value
        }
        const mapping: Mapping = {
          until: (Math.floor(now / block) + 2) * block,
          saddr: read(args.saddr),
          sport: read(args.sport),
          ...Object.fromEntries(SEEN_AS.map((part) => [part, read(args[part], args[`${part}Value`])])),
        }
        if (str(mapping.saddr ?? '') !== '' && str(mapping.addr ?? '') !== '') translations.add(mapping, now)
      }
    },
    (args) => args.refine(({ addr, addrValue }) => addr ?? addrValue, 'needs addr or addrValue'),
  ),

  action_dnatReplace: stepKind(
    { saddrInto: maybe(field), sportInto: maybe(field), ...parts },
    (args, { translations }) => {
      const given = SEEN_AS.filter((part) => args[part] !== undefined)
      const find = translations.indexBy(given)
      return (entry, { now }) => {
        const values = given.map((part) => entry.get(args[part] as string))
        const mapping = values.includes(undefined) ? undefined : find(values, now)
        if (mapping && args.saddrInto !== undefined) entry.set(args.saddrInto, mapping.saddr)
        if (mapping && args.sportInto !== undefined) entry.set(args.sportInto, mapping.sport ?? null)
      }
    },
    (args) =>
      args
        .refine(({ saddrInto, sportInto }) => saddrInto ?? sportInto, 'needs saddrInto or sportInto')
        .refine((given) => SEEN_AS.some((part) => given[part]), `needs one of ${SEEN_AS.join(', ')}`),
  ),
}
