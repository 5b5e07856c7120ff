import * as z from 'zod'
import type { Clock } from '../core/clock.js'
import type { Meta } from '../core/event.js'
import { DEFAULT_MAX_SOURCES, MAX_SOURCES_LIMIT } from '../lib/keyed-table.js'
import { ConfigError, describeProblem, type Path, type Problem } from '../lib/problem.js'
import { parseSender } from '../lib/sender-map.js'
import { suggestion } from '../lib/spelling.js'
import { messageOf, truncate } from '../lib/text.js'
import { parseDuration, parseSize } from '../lib/units.js'

/** The maximum depth of nested maps and lists. Each level of a condition uses two. */
const MAX_NESTING = 200
export const TOO_DEEP = `nested more than ${MAX_NESTING} levels deep`

/** Validates `value`, or throws a ConfigError with every problem in it. */
export function parseOptions<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  at: Path = [],
): z.output<Schema> {
  if (nestsDeeper(value, MAX_NESTING)) throw refusal([{ path: at, message: TOO_DEEP }])
  const result = schema.safeParse(value, { error: issueMessage })
  if (result.success) return result.data
  throw refusal(
    withoutFollowOnIssues(result.error.issues).flatMap((issue) => {
      const path = [...at, ...(issue.path as Path)]
      if (issue.code !== 'unrecognized_keys') return { path, message: issue.message }
      const messages = issue.message.split('\n')
      return issue.keys.map((key, index) => ({ path: [...path, key], message: messages[index] ?? 'unknown key' }))
    }),
  )
}

/** Returns the schema of a map that rejects unknown keys and suggests the nearest valid key. */
export function optionMap<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const unknown = (key: string): string => `unknown key; ${suggestion(key, Object.keys(shape))}`
  return z.strictObject(shape, {
    // The message has one line per key, so that parseOptions can report each key at its own position.
    error: (issue) => (issue.code === 'unrecognized_keys' ? issue.keys.map(unknown).join('\n') : undefined),
  })
}

/** Makes a number schema also accept quoted digits, which templates and some editors write. */
export function numeric(schema: z.ZodNumber): z.ZodType<number> {
  const unquoted = (value: unknown): unknown =>
    typeof value === 'string' && NUMBER.test(value) ? Number(value.replaceAll('_', '')) : value
  return z.preprocess(unquoted, schema)
}

const NUMBER = /^\s*[-+]?\d[\d_]*(\.\d+)?\s*$/
const BOOLEAN_WORDS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }))

export const flag: z.ZodType<boolean> = z.preprocess(
  (value) => (typeof value === 'string' ? (BOOLEAN_WORDS.get(value.toLowerCase()) ?? value) : value),
  z.boolean(),
)

/** Accepts one of `words`, in any letter case. */
export function oneOf<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  const spelled = (value: unknown): unknown =>
    words.find((word) => typeof value === 'string' && word.toLowerCase() === value.toLowerCase()) ?? value
  return z.preprocess(spelled, z.enum(words))
}

/** Accepts a list, or a single value as a list of one. */
export function oneOrMore<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  const listed = (value: unknown): unknown => (value === undefined || Array.isArray(value) ? value : [value])
  return z.preprocess(listed, z.array(item).min(1)).meta({ oneOrMore: true })
}

/** Turns a function that may throw into a transform. The error's message becomes the validation problem. */
export function attempt<In, Out>(read: (value: In) => Out): (value: In, context: z.RefinementCtx) => Out {
  return (value, context) => {
    try {
      return read(value)
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) })
      return z.NEVER
    }
  }
}

export function numberOrText(expected: string): z.ZodType<number | string> {
  return z.union([z.number(), z.string()], { error: (issue) => mustBe(expected, issue.input) })
}

const anyDuration = numberOrText('a duration such as 5s').transform(attempt(parseDuration))

/** Limits a schema for a duration in seconds to at most `longest`. */
export function upTo(longest: string, schema: z.ZodType<number>, hint = ''): z.ZodType<number> {
  const most = parseDuration(longest)
  return schema.refine((seconds) => seconds <= most, `must be at most ${longest}${hint}`)
}

/** A duration in seconds, which may be 0. */
export const duration: z.ZodType<number> = upTo('100y', anyDuration)

/** The length of an interval or a round, in seconds. */
export const interval: z.ZodType<number> = anyDuration.refine((seconds) => seconds >= 0.001, 'must be at least 1ms')

export const size: z.ZodType<number> = numberOrText('a size such as 10MB').transform(attempt(parseSize))

export const sender: z.ZodType<string> = z.string().transform(
  attempt((text: string) => {
    parseSender(text.trim())
    return text.trim()
  }),
)

export const maxSources = numeric(z.int().min(1).max(MAX_SOURCES_LIMIT))
  .prefault(DEFAULT_MAX_SOURCES)
  .describe(
    'The maximum number of sources tracked at once. Beyond it, the least active are evicted. A ban is never lifted to make room.',
  )

export const PIPELINE_NAME = /^[a-zA-Z0-9][\w.-]{0,99}$/

export const shadow = flag.optional().describe('Dry run: report what would be dropped, but drop nothing.')

export const clockOption = z
  .custom<Clock>((clock) => typeof (clock as Clock | null)?.now === 'function', 'must have a method now()')
  .optional()

/** A user's own module. The config gives a path, which the loader replaces with the module's default export. */
export const userModule = z
  .unknown()
  .refine((module) => module, 'cannot be empty')
  .meta({ type: 'string' })

export const modules = z.record(z.string(), userModule).prefault({})

export function mustBe(expected: string, found: unknown): string {
  return found === undefined ? `is missing; it must be ${expected}` : `must be ${expected}, not ${describeValue(found)}`
}

const TYPE_WORDS: Readonly<Record<string, string>> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of keys',
  record: 'a map of keys',
}

function issueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type': {
      const quote = issue.expected === 'string' && ['number', 'boolean'].includes(typeof issue.input)
      return mustBe(TYPE_WORDS[issue.expected] ?? issue.expected, issue.input) + (quote ? '; put it in quotes' : '')
    }
    case 'invalid_value': {
      const words = issue.values.map(String)
      if (typeof issue.input !== 'string') return mustBe(`one of ${words.join(', ')}`, issue.input)
      return `unknown value ${describeValue(issue.input)}; ${suggestion(issue.input, words)}`
    }
    case 'too_small':
      return typeof issue.input === 'number' ? mustBe(`at least ${issue.minimum}`, issue.input) : 'cannot be empty'
    case 'too_big':
      return mustBe(`at most ${issue.maximum}`, issue.input)
    default:
      return undefined
  }
}

function describeValue(value: unknown): string {
  if (value === null) return 'empty'
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a map'
  if (typeof value === 'function') return 'a function'
  return typeof value === 'string' ? JSON.stringify(truncate(value, 60)) : String(value)
}

/**
 * A misspelt key also makes the correct key missing. This drops such follow-on issues, so one mistake is reported once.
 */
function withoutFollowOnIssues(issues: readonly z.core.$ZodIssue[]): readonly z.core.$ZodIssue[] {
  const misspelt = new Set(issues.filter(({ code }) => code === 'unrecognized_keys').map(({ path }) => path.join()))
  return issues.filter(({ code, path, message }) => {
    if (message.startsWith('is missing')) return !misspelt.has(path.slice(0, -1).join())
    return code !== 'custom' || !misspelt.has(path.join())
  })
}

function refusal(problems: readonly Problem[]): ConfigError {
  return new ConfigError(problems.map(describeProblem).join('\n'), problems)
}

function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false
  // Checks and clocks are code and not data. Their state is private and may be cyclic, so it is not inspected.
  if (typeof (value as Meta).judge === 'function' || typeof (value as Meta).now === 'function') return false
  return levels === 0 || Object.values(value).some((member) => nestsDeeper(member, levels - 1))
}
