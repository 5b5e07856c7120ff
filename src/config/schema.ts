import * as z from 'zod'
import type { Meta } from '../core/event.js'
import { keysForKinds } from '../options/kind.js'
import { optionMap, PIPELINE_NAME, sender, shadow } from '../options/schemas.js'
import type { Components } from './components.js'
import { BUILT_IN_COMPONENTS, servicesOf } from './components.js'
import { daemonKeys, pipelineKeys } from './daemon-schema.js'

function checkSchemaOf(checksByName: Readonly<Record<string, z.ZodOptional>>): z.ZodType<Meta> {
  return optionMap({
    ...checksByName,
    module: z
      .string()
      .min(1)
      .optional()
      .describe("A custom check: a path relative to the config's folder, or a package name."),
    options: z
      .unknown()
      .optional()
      .describe("The options passed to the module's default export, which must be a function."),
    shadow,
  })
    .superRefine((entry, context) => {
      const named = Object.keys(entry).filter((key) => key !== 'options' && key !== 'shadow')
      if (named.length !== 1) {
        const message = `must name exactly one of ${[...Object.keys(checksByName), 'module'].join(', ')}; start each check with its own "-"`
        context.addIssue({ code: 'custom', message })
      } else if ('options' in entry && entry.module === undefined) {
        context.addIssue({
          code: 'custom',
          path: ['options'],
          message: `is for a module; put these under "${named[0]}"`,
        })
      }
    })
    .meta({ id: 'check' })
}

export type ParsedConfig = z.output<ReturnType<typeof buildSchema>>
export type ParsedPipeline = NonNullable<ParsedConfig['pipelines']>[string]

const SCHEMAS = new WeakMap<Components, z.ZodType<ParsedConfig>>()

export function configSchema(components: Components): z.ZodType<ParsedConfig> {
  const schema = SCHEMAS.get(components) ?? buildSchema(components)
  SCHEMAS.set(components, schema)
  return schema
}

function buildSchema(components: Components) {
  const checksByName = keysForKinds(components.checks)
  const keysOfPipeline = pipelineKeys(components)
  const checksSchema = z
    .array(checkSchemaOf(checksByName))
    .describe('The checks, run in order. The first check that drops an event decides its verdict.')
  return optionMap({
    $schema: z.string().optional().describe('The location of the JSON Schema, for editors. Breakwater ignores it.'),
    allow: z
      .array(sender)
      .nullish()
      .describe('Addresses, networks and source names that are never dropped and never banned.'),
    checks: checksSchema.optional().describe('The checks to run, in order. Shorthand for a pipeline named `default`.'),
    pipelines: z
      .record(
        z.string().regex(PIPELINE_NAME),
        optionMap({ checks: checksSchema.optional(), ...keysOfPipeline }).meta({ id: 'pipeline' }),
        {
          error: (issue) =>
            issue.code === 'invalid_key'
              ? 'a name starts with a letter or a digit, and has only those and _ . -'
              : undefined,
        },
      )
      .optional()
      .describe('Pipelines, by name.'),
    ...keysOfPipeline,
    ...daemonKeys(components),
    ...checksByName,
  }).superRefine((config, context) => {
    const addProblem = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message })
    const bare = Object.keys(checksByName).find((name) => name in config)
    if (bare && config.checks) addProblem([bare], 'stands beside "checks"; move it into that list')
    if (hasDefaultPipeline(config, components) && config.pipelines?.default) {
      addProblem(['pipelines', 'default'], 'is also given by the keys at the top level')
    }
    if (hasDefaultPipeline(config, components)) return
    const hasService = servicesOf(components).some(({ name, schema }) => schema && name in config)
    if (Object.keys(config.pipelines ?? {}).length === 0 && !hasService)
      addProblem([], 'there is nothing to run; add "checks" or "pipelines"')
    for (const key of Object.keys(keysOfPipeline).filter((each) => each in config))
      addProblem([key], 'belongs in a pipeline, beside its "checks"')
  })
}

export function hasDefaultPipeline(config: object, { checks }: Components): boolean {
  return ['checks', 'inputs', ...checks.map(({ name }) => name)].some((key) => key in config)
}

/**
 * Returns the config's JSON Schema, for editors. It describes the canonical form of each value, although the loader
 * also accepts other forms.
 */
export function jsonSchema(components = BUILT_IN_COMPONENTS): Record<string, unknown> {
  const schema = z.toJSONSchema(configSchema(components), {
    io: 'input',
    target: 'draft-7',
    override({ jsonSchema: node }) {
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum
      if (Array.isArray(node.shortFor)) {
        // Each of these words is shorthand for a map that contains only that value.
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
