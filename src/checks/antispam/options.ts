import * as z from 'zod'
import type { Condition } from '../../options/condition.js'
import { conditionSchema } from '../../options/condition-schema.js'
import {
  flag,
  interval,
  maxSources,
  numeric,
  oneOf,
  oneOrMore,
  optionMap,
  shadow,
  size,
} from '../../options/schemas.js'
import { NO_LIMIT } from './limit.js'
import type { AntispamException, AntispamOptions, AntispamRule } from './types.js'

const threshold = numeric(z.int())

export const ruleSchema = optionMap({
  name: z.string().optional().describe('Shown in verdicts, notices and figures.'),
  if: conditionSchema.optional().describe('The events that this rule is for.'),
  do_if: conditionSchema.optional().describe('Another name for `if`.'),
  threshold: threshold.optional().describe('As the common one. With neither threshold, the rule drops all it matches.'),
  threshold_bytes: size
    .optional()
    .describe('As the common one, which applies unless this is set or `threshold` is -1.'),
} satisfies Record<keyof AntispamRule, z.ZodType>)
  .refine((rule) => rule.if ?? rule.do_if, { path: ['if'], error: 'is missing; a rule needs a condition' })
  .refine((rule) => !(rule.if && rule.do_if), { path: ['do_if'], error: 'is another name for "if"; give only one' })

export const exceptionSchema = optionMap({
  name: z.string().optional().describe('Shown in the figures.'),
  cond: oneOf(['and', 'or']).prefault('and').describe('Whether all of the rules must hold, or any.'),
  check_source_name: flag.prefault(false).describe("Test the source's name in place of the event."),
  rules: z
    .array(
      optionMap({
        values: oneOrMore(z.string()).describe('Any one of them is enough.'),
        mode: oneOf(['prefix', 'contains', 'suffix']).prefault('prefix').describe('Where the value must stand.'),
        case_insensitive: flag.prefault(false).describe('Ignore letter case.'),
        invert: flag.prefault(false).describe('Hold when no value is found.'),
      }),
    )
    .prefault([])
    .describe('With none, the exception never holds.'),
} satisfies Record<keyof AntispamException, z.ZodType>)

export const antispamSchema = optionMap({
  threshold: threshold
    .prefault(NO_LIMIT)
    .describe('Events per interval at which a source is banned. -1: no limit. 0: drop everything.'),
  threshold_bytes: size.prefault(NO_LIMIT).describe('The same in bytes, such as `10MB`. Either threshold bans.'),
  maintenance_interval: interval.prefault('5s').describe('How often each counter drains by its threshold.'),
  unban_iterations: numeric(z.int().min(1))
    .optional()
    .describe('Makes a ban end this many quiet intervals after a flood, however large. Unset: the excess must drain.'),
  rules: z.array(ruleSchema).prefault([]).describe('The first that matches supplies the thresholds.'),
  exceptions: z
    .array(exceptionSchema)
    .prefault([])
    .describe('Events that pass uncounted. They apply before the rules.'),
  source_name_meta_field: z
    .string()
    .optional()
    .describe('A key of `meta` whose value, when present, stands for the source.'),
  drop_empty: flag.prefault(false).describe('Drop events with no data, uncounted.'),
  max_event_size: size
    .refine((bytes) => bytes >= 0, 'cannot be negative')
    .optional()
    .describe('Drop larger events, uncounted. 0 or unset: no limit.'),
  max_sources: maxSources,
  shadow,
} satisfies Record<keyof AntispamOptions, z.ZodType>)

export type ParsedAntispam = z.output<typeof antispamSchema>

export function exceptionAsCondition({ cond, check_source_name, rules }: z.output<typeof exceptionSchema>): Condition {
  const data = check_source_name ? 'source_name' : 'event'
  const operands = rules.map(({ mode, values, case_insensitive, invert }): Condition => {
    const test: Condition = { op: mode, data, values, case_sensitive: !case_insensitive }
    return invert ? { op: 'not', operands: [test] } : test
  })
  // An `and` with no operands would match every event.
  return { op: operands.length > 0 ? cond : 'or', operands }
}
