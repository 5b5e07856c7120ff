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

/** Returns a schema shape with an optional key for each kind. A key with an empty value gets the default options. */
export function keysForKinds(kinds: readonly Kind[], idSuffix = ''): Record<string, z.ZodOptional> {
  const keyFor = ({ name, schema }: Kind): z.ZodOptional =>
    z
      .preprocess((options) => options ?? {}, schema)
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

/** Finds the kind that each entry names. The entries must have passed the schema of `oneKindOf`. */
export function configured<SomeKind extends Kind>(
  kinds: readonly SomeKind[],
  entries: readonly Meta[] = [],
): Configured<SomeKind>[] {
  return entries.map((entry) => {
    const kind = kinds.find(({ name }) => Object.hasOwn(entry, name)) as SomeKind
    return { kind, options: entry[kind.name] }
  })
}

export function sameComponent(a: Configured<Kind>, b: Configured<Kind>): boolean {
  return a.kind === b.kind && sameOptions(a.options, b.options)
}
