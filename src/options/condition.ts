import { type GuardEvent, memberAt, scalarText, splitPath } from '../core/event.js'
import { compilePattern } from '../lib/pattern.js'
import { withoutLineEnd } from '../lib/text.js'

export const LOGICAL_OPS = ['and', 'or', 'not'] as const
export const TEXT_OPS = ['equal', 'contains', 'contains_any', 'prefix', 'suffix', 'regex'] as const
/** file.d accepts these operators in an antispam rule, but they never match there. */
export const INERT_OPS = ['byte_len_cmp', 'array_len_cmp', 'int_val_cmp', 'ts_cmp', 'check_type'] as const

type TextOp = (typeof TEXT_OPS)[number]

/** A tree of tests on an event, in file.d's syntax. */
export interface Condition {
  readonly op: (typeof LOGICAL_OPS | typeof TEXT_OPS | typeof INERT_OPS)[number]
  /** The conditions that `and`, `or` or `not` combines. */
  readonly operands?: readonly Condition[] | undefined
  /** What to test: `event`, `source_name` or `meta.KEY`. */
  readonly data?: string | undefined
  /** Another name for `data`. */
  readonly field?: string | undefined
  /** The values to compare with. One match is enough. `null` equals an absent field. */
  readonly values?: string | null | readonly (string | null)[] | undefined
  readonly case_sensitive?: boolean | undefined
}

type Predicate = (event: GuardEvent) => boolean
type TextTest = (text: string) => boolean

/** Compiles a condition to a predicate, so that a bad condition fails at load time and each event is cheap to test. */
export function compileCondition(condition: Condition): Predicate {
  const operands = (condition.operands ?? []).map(compileCondition)
  const { op } = condition
  if (op === 'and') return (event) => operands.every((matches) => matches(event))
  if (op === 'or') return (event) => operands.some((matches) => matches(event))
  if (op === 'not') return (event) => !operands.some((matches) => matches(event))
  return isOneOf(op, TEXT_OPS) ? compileLeaf(op, condition) : () => false
}

export function isOneOf<Word extends string>(word: string, words: readonly Word[]): word is Word {
  return words.includes(word as Word)
}

export function valuesOf({ values }: Condition): readonly (string | null)[] {
  if (values === undefined) return []
  return typeof values === 'string' || values === null ? [values] : values
}

/** Returns a function that reads the field from an event, or undefined if no event can have that field. */
export function fieldReader(field: string): ((event: GuardEvent) => string | undefined) | undefined {
  if (field === 'event') return (event) => event.data
  if (field === 'source_name') return (event) => event.source
  const [root, ...path] = splitPath(field)
  return root === 'meta' && path.length > 0 ? (event) => scalarText(memberAt(event.meta, path)) : undefined
}

function compileLeaf(op: TextOp, condition: Condition): Predicate {
  const field = condition.data ?? condition.field ?? ''
  const values = valuesOf(condition)
  const texts = op === 'equal' ? values.filter((value) => value !== null) : values.map((value) => value ?? '')
  const test = condition.case_sensitive === false && op !== 'regex' ? ignoringCase(op, texts) : textTest(op, texts)
  if (field === 'event') {
    const testLine = withOrWithoutLineEnd(test, op !== 'contains_any' && texts.some((text) => ENDS_A_LINE.test(text)))
    return (event) => testLine(event.data)
  }
  if (field === 'source_name') return ({ source, alias }) => test(source) || (alias !== undefined && test(alias))
  const read = fieldReader(field)
  const whenAbsent = op === 'equal' ? values.includes(null) : test('')
  return (event) => {
    const text = read?.(event)
    return text === undefined ? whenAbsent : test(text)
  }
}

const ENDS_A_LINE = /[^\r\n](\n|\\n(\$|\\z)?)$/

// file.d keeps an event's line ending, so its users write values both with and without one. Our formats strip it.
function withOrWithoutLineEnd(test: TextTest, valueHasLineEnd: boolean): TextTest {
  return (data) => {
    const line = withoutLineEnd(data)
    return test(line) || (line !== data && test(data)) || (valueHasLineEnd && test(`${line}\n`))
  }
}

function ignoringCase(op: TextOp, values: readonly string[]): TextTest {
  const test = textTest(
    op,
    values.map((value) => value.toLowerCase()),
  )
  return (text) => test(text.toLowerCase())
}

function textTest(op: TextOp, values: readonly string[]): TextTest {
  switch (op) {
    case 'equal': {
      const set = new Set(values)
      return (text) => set.has(text)
    }
    case 'contains':
      return (text) => values.some((value) => text.includes(value))
    case 'contains_any':
      return textTest('contains', [...values.join('')])
    case 'prefix':
      return (text) => values.some((value) => text.startsWith(value))
    case 'suffix':
      return (text) => values.some((value) => text.endsWith(value))
    case 'regex': {
      const patterns = values.map(compilePattern)
      return (text) => patterns.some((pattern) => pattern.test(text))
    }
  }
}
