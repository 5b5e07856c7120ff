import * as z from 'zod'
import type { Meta } from '../core/event.js'
import type { Metric } from '../lib/metric.js'
import type { Problem } from '../lib/problem.js'
import { sameOptions } from '../lib/reload.js'
import { optionMap } from './schemas.js'

/** What every input, output, notifier and check declares about itself. */
export interface Kind<Options = unknown> {
  /** The component's key in a config. */
  readonly name: string
  readonly schema: z.ZodType<Options>
  /** The component's own metrics, in addition to those that every component of its family has. */
  readonly metrics?: readonly Metric[]
  /** Returns warnings about options that are valid but are unlikely to be what the user meant. */
  warnings?(options: Options): Problem[]
}

/** A kind with the options that a config gives it. */
export interface Configured<SomeKind extends Kind> {
  readonly kind: SomeKind
  readonly options: unknown
}

/** Reads a key with an empty value as a map without options, so that it gets the defaults. */
export function emptyAsDefaults(schema: z.ZodType): z.ZodType {
  return z.preprocess((options) => options ?? {}, schema)
}

/** Returns a schema shape with an optional key for each kind. */
export function keysForKinds(kinds: readonly Kind[], idSuffix = ''): Record<string, z.ZodOptional> {
  const keyFor = ({ name, schema }: Kind): z.ZodOptional =>
    emptyAsDefaults(schema)
      .meta({ id: name + idSuffix })
      .optional()
  return Object.fromEntries(kinds.map((kind) => [kind.name, keyFor(kind)]))
}

/** The schema of a list entry such as `- file: { path: kept.log }`, or just `- stdout`. */
export function oneKindOf(id: string, kinds: readonly Kind[]): z.ZodType<Meta> {
  const entry = optionMap(keysForKinds(kinds, `-${id}`)).refine((given) => Object.keys(given).length === 1, {
    error: `must name exactly one of ${kinds.map(({ name }) => name).join(', ')}; start each with its own "-"`,
  })
  return z.preprocess((given) => (typeof given === 'string' ? { [given]: {} } : given), entry).meta({ id })
}

/** Returns the kind whose name is a key of the entry. A valid entry has at most one such key. */
export function kindNamedIn<SomeKind extends Kind>(entry: Meta, kinds: readonly SomeKind[]): SomeKind | undefined {
  return kinds.find(({ name }) => Object.hasOwn(entry, name))
}

/** Finds the kind that each entry names. The entries must have passed the schema of `oneKindOf`. */
export function configured<SomeKind extends Kind>(
  kinds: readonly SomeKind[],
  entries: readonly Meta[] = [],
): Configured<SomeKind>[] {
  return entries.map((entry) => {
    const kind = kindNamedIn(entry, kinds) as SomeKind
    return { kind, options: entry[kind.name] }
  })
}

export function sameComponent(a: Configured<Kind>, b: Configured<Kind>): boolean {
  return a.kind === b.kind && sameOptions(a.options, b.options)
}
