import * as z from 'zod'
import type { Clock } from '../core/clock.js'
import type { Meta } from '../core/event.js'
import { DEFAULT_MAX_SOURCES, MOST_SOURCES } from '../lib/keyed-table.js'
import { ConfigError, describeProblem, type Path, type Problem } from '../lib/problem.js'
import { parseSender } from '../lib/sender-map.js'
import { suggestion } from '../lib/spelling.js'
import { messageOf, truncate } from '../lib/text.js'
import { parseDuration, parseSize } from '../lib/units.js'

/** Maps and lists inside each other. A condition takes two levels for each of its own. */
const MAX_NESTING = 200
export const TOO_DEEP = `nested more than ${MAX_NESTING} levels deep`

/** Validates `value`, or throws a ConfigError with every problem in it. */
export function parseOptions<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  at: Path = [],
): z.output<Schema> {
  if (nestsDeeper(value, MAX_NESTING)) throw refusal([{ path: at, message: TOO_DEEP }])
  const result = schema.safeParse(value, { error: plainWords })
  if (result.success) return result.data
  throw refusal(
    withoutEchoes(result.error.issues).flatMap((issue) => {
      const path = [...at, ...(issue.path as Path)]
      if (issue.code !== 'unrecognized_keys') return { path, message: issue.message }
      const messages = issue.message.split('\n')
      return issue.keys.map((key, index) => ({ path: [...path, key], message: messages[index] ?? 'unknown key' }))
    }),
  )
}

/** A map that refuses unknown keys and names the nearest valid one. */
export function optionMap<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const unknown = (key: string): string => `unknown key; ${suggestion(key, Object.keys(shape))}`
  return z.strictObject(shape, {
    // One line for each key: parseOptions gives each its own place in the file.
    error: (issue) => (issue.code === 'unrecognized_keys' ? issue.keys.map(unknown).join('\n') : undefined),
  })
}

/** Also from quoted digits, as templates and some editors write numbers. */
export function numeric(schema: z.ZodNumber): z.ZodType<number> {
  const unquoted = (value: unknown): unknown =>
    typeof value === 'string' && NUMBER.test(value) ? Number(value.replaceAll('_', '')) : value
  return z.preprocess(unquoted, schema)
}

const NUMBER = /^\s*[-+]?\d[\d_]*(\.\d+)?\s*$/
const TRUTH = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }))

export const flag: z.ZodType<boolean> = z.preprocess(
  (value) => (typeof value === 'string' ? (TRUTH.get(value.toLowerCase()) ?? value) : value),
  z.boolean(),
)

/** One of `words`, in any letter case. */
export function oneOf<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  const spelled = (value: unknown): unknown =>
    words.find((word) => typeof value === 'string' && word.toLowerCase() === value.toLowerCase()) ?? value
  return z.preprocess(spelled, z.enum(words))
}

/** A single value stands for a list of one. */
export function oneOrMore<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  const listed = (value: unknown): unknown => (value === undefined || Array.isArray(value) ? value : [value])
  return z.preprocess(listed, z.array(item).min(1)).meta({ oneOrMore: true })
}

/** A transform by a function that throws, with its message as the problem. */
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

/** A duration, in seconds, that is no longer than `longest`. */
export function upTo(longest: string, schema: z.ZodType<number>, hint = ''): z.ZodType<number> {
  const most = parseDuration(longest)
  return schema.refine((seconds) => seconds <= most, `must be at most ${longest}${hint}`)
}

/** In seconds, from 0. */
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

export const maxSources = numeric(z.int().min(1).max(MOST_SOURCES))
  .prefault(DEFAULT_MAX_SOURCES)
  .describe('Sources tracked at once. Past it the quietest are forgotten; a ban is never lifted to make room.')

export const PIPELINE_NAME = /^[a-zA-Z0-9][\w.-]{0,99}$/

export const shadow = flag.optional().describe('Report what would be dropped, and drop nothing.')

export const clockOption = z
  .custom<Clock>((clock) => typeof (clock as Clock | null)?.now === 'function', 'must have a method now()')
  .optional()

/** The user's own code. A config gives a path, which its loader replaces by the default export. */
export const ownCode = z
  .unknown()
  .refine((module) => module, 'cannot be empty')
  .meta({ type: 'string' })

export const modules = z.record(z.string(), ownCode).prefault({})

export function mustBe(expected: string, found: unknown): string {
  return found === undefined ? `is missing; it must be ${expected}` : `must be ${expected}, not ${shown(found)}`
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

function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type': {
      const quote = issue.expected === 'string' && ['number', 'boolean'].includes(typeof issue.input)
      return mustBe(TYPE_WORDS[issue.expected] ?? issue.expected, issue.input) + (quote ? '; put it in quotes' : '')
    }
    case 'invalid_value': {
      const words = issue.values.map(String)
      if (typeof issue.input !== 'string') return mustBe(`one of ${words.join(', ')}`, issue.input)
      return `unknown value ${shown(issue.input)}; ${suggestion(issue.input, words)}`
    }
    case 'too_small':
      return typeof issue.input === 'number' ? mustBe(`at least ${issue.minimum}`, issue.input) : 'cannot be empty'
    case 'too_big':
      return mustBe(`at most ${issue.maximum}`, issue.input)
    default:
      return undefined
  }
}

function shown(value: unknown): string {
  if (value === null) return 'empty'
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a map'
  if (typeof value === 'function') return 'a function'
  return typeof value === 'string' ? JSON.stringify(truncate(value, 60)) : String(value)
}

/** A misspelt key also leaves the right one missing. That is one mistake, not two. */
function withoutEchoes(issues: readonly z.core.$ZodIssue[]): readonly z.core.$ZodIssue[] {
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
  // A check or a clock is code, not data: its state is its own affair, and may well be cyclic.
  if (typeof (value as Meta).judge === 'function' || typeof (value as Meta).now === 'function') return false
  return levels === 0 || Object.values(value).some((member) => nestsDeeper(member, levels - 1))
}
