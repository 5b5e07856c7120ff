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
  name: z.string().optional().describe('The name of the rule, shown in verdicts, notices and statistics.'),
  if: conditionSchema.optional().describe('The condition that selects the events for this rule.'),
  do_if: conditionSchema.optional().describe('Another name for `if`.'),
  threshold: threshold
    .optional()
    .describe(
      'The `threshold` for matching events. If the rule sets neither threshold, it drops every matching event.',
    ),
  threshold_bytes: size
    .optional()
    .describe("The `threshold_bytes` for matching events. Unset: the check's value, unless `threshold` is -1."),
} satisfies Record<keyof AntispamRule, z.ZodType>)
  .refine((rule) => rule.if ?? rule.do_if, { path: ['if'], error: 'is missing; a rule needs a condition' })
  .refine((rule) => !(rule.if && rule.do_if), { path: ['do_if'], error: 'is another name for "if"; give only one' })

export const exceptionSchema = optionMap({
  name: z.string().optional().describe('The name of the exception, shown in the statistics.'),
  cond: oneOf(['and', 'or'])
    .prefault('and')
    .describe('Whether all of the rules must match (`and`) or at least one (`or`).'),
  check_source_name: flag
    .prefault(false)
    .describe('Match against the name of the source instead of the text of the event.'),
  rules: z
    .array(
      optionMap({
        values: oneOrMore(z.string()).describe('The strings to look for. The rule matches if any of them is found.'),
        mode: oneOf(['prefix', 'contains', 'suffix'])
          .prefault('prefix')
          .describe('Where in the text the value must appear.'),
        case_insensitive: flag.prefault(false).describe('Ignore letter case.'),
        invert: flag.prefault(false).describe('Match only if none of the values is found.'),
      }),
    )
    .prefault([])
    .describe('The tests that make up the exception. An exception without rules never matches.'),
} satisfies Record<keyof AntispamException, z.ZodType>)

export const antispamSchema = optionMap({
  threshold: threshold
    .prefault(NO_LIMIT)
    .describe('The rate limit: a source is banned at this many events per interval. -1: no limit. 0: drop everything.'),
  threshold_bytes: size
    .prefault(NO_LIMIT)
    .describe(
      'A source is banned at this many bytes per interval, such as `10MB`. Reaching either threshold starts a ban.',
    ),
  maintenance_interval: interval
    .prefault('5s')
    .describe('The length of an interval. After each interval, every count is reduced by its threshold.'),
  unban_iterations: numeric(z.int().min(1))
    .optional()
    .describe('End a ban this many quiet intervals after a flood of any size. Unset: when the count has drained.'),
  rules: z
    .array(ruleSchema)
    .prefault([])
    .describe('Separate thresholds for events that match a condition. The first matching rule applies.'),
  exceptions: z
    .array(exceptionSchema)
    .prefault([])
    .describe('Events that match an exception pass without being counted. Exceptions are tested before rules.'),
  source_name_meta_field: z
    .string()
    .optional()
    .describe('The `meta` field whose value is used as the source name, in events that have it.'),
  drop_empty: flag.prefault(false).describe('Drop empty events without counting them.'),
  max_event_size: size
    .refine((bytes) => bytes >= 0, 'cannot be negative')
    .optional()
    .describe('Drop events larger than this size without counting them. 0 or unset: no limit.'),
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
