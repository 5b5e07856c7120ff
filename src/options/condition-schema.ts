import * as z from 'zod'
import { compilePattern } from '../lib/pattern.js'
import { type Problem, under } from '../lib/problem.js'
import { messageOf } from '../lib/text.js'
import { type Condition, fieldReader, INERT_OPS, isOneOf, LOGICAL_OPS, TEXT_OPS, valuesOf } from './condition.js'
import { flag, oneOf, oneOrMore, optionMap } from './schemas.js'

const ignored = z
  .unknown()
  .optional()
  .meta({ deprecated: true, description: 'Accepted so that a file.d config loads. It has no effect.' })
const KEYS_OF_INERT_OPS = {
  cmp_op: ignored,
  value: ignored,
  format: ignored,
  value_shift: ignored,
  update_interval: ignored,
}

export const conditionSchema: z.ZodType<Condition> = optionMap({
  op: oneOf([...LOGICAL_OPS, ...TEXT_OPS, ...INERT_OPS]).describe(
    'The test to apply, or the logical operator that combines `operands`.',
  ),
  operands: z
    .array(z.lazy(() => conditionSchema))
    .optional()
    .describe('The conditions that `and`, `or` or `not` combines.'),
  data: z.string().optional().describe('What to test: `event`, `source_name` or `meta.KEY`.'),
  field: z.string().optional().describe('Another name for `data`.'),
  values: oneOrMore(z.string().nullable())
    .optional()
    .describe('The values to compare with. One match is enough. `null` equals an absent field.'),
  case_sensitive: flag
    .optional()
    .describe(
      'Whether letter case must match. Defaults to true. `regex` ignores this option, so write `(?i)` in the pattern.',
    ),
  ...KEYS_OF_INERT_OPS,
})
  .superRefine((condition, context) => {
    for (const { path, message } of faultsOf(condition)) context.addIssue({ code: 'custom', path: [...path], message })
  })
  .meta({ id: 'condition' })

function* faultsOf(condition: Condition): Generator<Problem> {
  const { op, operands = [] } = condition
  if (isOneOf(op, INERT_OPS)) return
  const logical = isOneOf(op, LOGICAL_OPS)
  const misplaced = [...Object.keys(KEYS_OF_INERT_OPS), ...(logical ? ['data', 'field', 'values'] : ['operands'])]
  for (const [key, value] of Object.entries(condition)) {
    if (value === undefined || !misplaced.includes(key)) continue
    yield { path: [key], message: `does not go with op ${op}${key === 'value' ? '; did you mean "values"?' : ''}` }
  }
  if (!logical) yield* faultsOfLeaf(condition)
  else if (op === 'not' && operands.length !== 1)
    yield { path: ['operands'], message: '"not" takes exactly one operand' }
  else if (operands.length === 0) yield { path: ['operands'], message: `"${op}" needs at least one operand` }
}

function* faultsOfLeaf(condition: Condition): Generator<Problem> {
  const { op, data, field } = condition
  const values = valuesOf(condition)
  if ((data === undefined) === (field === undefined)) {
    yield { path: ['data'], message: 'give either data or field: event, source_name or meta.KEY' }
  }
  if (condition.values === undefined) {
    yield { path: ['values'], message: `is missing; "${op}" needs at least one value` }
  } else if (op === 'contains_any' && (values.length !== 1 || !values[0])) {
    yield { path: ['values'], message: '"contains_any" takes exactly one value: the characters to look for' }
  }
  if (op !== 'regex') return
  for (const [index, value] of values.entries()) {
    try {
      compilePattern(value ?? '')
    } catch (error) {
      yield { path: ['values', index], message: messageOf(error) }
    }
  }
}

/**
 * Returns warnings about a condition that is valid, as it is in file.d, but is unlikely to be what its author meant.
 */
export function conditionWarnings(condition: Condition): Problem[] {
  const { op, operands = [] } = condition
  if (isOneOf(op, INERT_OPS)) return [{ path: ['op'], message: `"${op}" never holds in a rule, as in file.d` }]
  const key = condition.data === undefined ? 'field' : 'data'
  const field = condition[key]
  if (field !== undefined && !fieldReader(field)) {
    return [{ path: [key], message: `"${field}" is always absent; use event, source_name or meta.${field}` }]
  }
  if (valuesOf(condition).some((value) => value?.includes('\xa0'))) {
    return [{ path: ['values'], message: 'has a no-break space, which does not match an ordinary one' }]
  }
  return operands.flatMap((operand, index) => under(['operands', index], conditionWarnings(operand)))
}
