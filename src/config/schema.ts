import * as z from 'zod'
import { CHECK_KINDS } from '../checks/kinds.js'
import { optionMap, sender, shadow } from '../options/schemas.js'
import { DAEMON_KEYS, PIPELINE_KEYS } from './daemon-schema.js'

const KIND_NAMES = CHECK_KINDS.map(({ name }) => name)

/** A key for each built-in check. One with nothing after it has the default options. */
const checksByName = Object.fromEntries(
  CHECK_KINDS.map(({ name, schema }) => [
    name,
    z
      .preprocess((options) => options ?? {}, schema)
      .meta({ id: name })
      .optional(),
  ]),
)

const checkSchema = optionMap({
  ...checksByName,
  module: z.string().min(1).optional().describe("A check of your own: a path from the config's folder, or a package."),
  options: z.unknown().optional().describe("Passed to the function that is the module's default export."),
  shadow,
})
  .superRefine((entry, context) => {
    const named = Object.keys(entry).filter((key) => key !== 'options' && key !== 'shadow')
    if (named.length !== 1) {
      const message = `must name exactly one of ${[...KIND_NAMES, 'module'].join(', ')}; start each check with its own "-"`
      context.addIssue({ code: 'custom', message })
    } else if ('options' in entry && entry.module === undefined) {
      context.addIssue({ code: 'custom', path: ['options'], message: `is for a module; put these under "${named[0]}"` })
    }
  })
  .meta({ id: 'check' })

const checksSchema = z.array(checkSchema).describe('Run in order. The first drop decides.')

export const PIPELINE_NAME = /^[a-zA-Z0-9][\w.-]{0,99}$/

export const configSchema = optionMap({
  $schema: z.string().optional().describe('For editors.'),
  allow: z
    .array(sender)
    .nullish()
    .describe('Addresses, networks and source names that are never dropped and never banned.'),
  checks: checksSchema.optional().describe('Short for one pipeline named `default`.'),
  pipelines: z
    .record(
      z.string().regex(PIPELINE_NAME),
      optionMap({ checks: checksSchema.optional(), ...PIPELINE_KEYS }).meta({ id: 'pipeline' }),
      {
        error: (issue) =>
          issue.code === 'invalid_key'
            ? 'a name starts with a letter or a digit, and has only those and _ . -'
            : undefined,
      },
    )
    .optional()
    .describe('Pipelines, by name.'),
  ...PIPELINE_KEYS,
  ...DAEMON_KEYS,
  ...checksByName,
}).superRefine((config, context) => {
  const complain = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message })
  const bare = KIND_NAMES.find((name) => name in config)
  if (bare && config.checks) complain([bare], 'stands beside "checks"; move it into that list')
  if (hasDefaultPipeline(config) && config.pipelines?.default) {
    complain(['pipelines', 'default'], 'is also given by the keys at the top level')
  }
  if (hasDefaultPipeline(config)) return
  if (Object.keys(config.pipelines ?? {}).length === 0 && !config.fuzzy_storage)
    complain([], 'there is nothing to run; add "checks" or "pipelines"')
  for (const key of Object.keys(PIPELINE_KEYS).filter((each) => each in config))
    complain([key], 'belongs in a pipeline, beside its "checks"')
})

export function hasDefaultPipeline(config: object): boolean {
  return ['checks', 'inputs', ...KIND_NAMES].some((key) => key in config)
}

/** The config's JSON Schema, for editors. It has the plain spelling of each value; the loader also takes others. */
export function jsonSchema(): Record<string, unknown> {
  const schema = z.toJSONSchema(configSchema, {
    io: 'input',
    target: 'draft-7',
    override({ jsonSchema: node }) {
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum
      if (Array.isArray(node.shortFor)) {
        // Each of these words stands for the map with just that value.
        Object.assign(node, {
          type: ['object', 'string'],
          shortFor: undefined,
          pattern: `^(${node.shortFor.join('|')})$`,
        })
      }
      if (node.orBoolean) Object.assign(node, { type: ['object', 'boolean'], orBoolean: undefined })
      if (!node.oneOrMore) return
      delete node.oneOrMore
      node.anyOf = [{ type: 'array', items: node.items ?? {}, minItems: 1 }, node.items as z.core.JSONSchema.JSONSchema]
      for (const key of ['type', 'items', 'minItems']) delete node[key]
    },
  })
  return { title: 'Breakwater config', ...schema }
}
