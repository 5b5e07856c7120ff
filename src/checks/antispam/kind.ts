import { type Problem, under } from '../../lib/problem.js'
import type { Condition } from '../../options/condition.js'
import { conditionWarnings } from '../../options/condition-schema.js'
import { compileFirstMatch } from '../../options/first-match.js'
import type { CheckKind } from '../kind.js'
import { Antispam, type Rule } from './antispam.js'
import { describeThresholds, NO_LIMIT, type Thresholds } from './limit.js'
import { ANTISPAM_BAN_METRICS, ANTISPAM_METRICS } from './metrics.js'
import { antispamSchema, exceptionAsCondition, type ParsedAntispam } from './options.js'
import type { AntispamCheck } from './types.js'

type ParsedRule = ParsedAntispam['rules'][number]

type ConditionalRule = Rule & { readonly condition: Condition }

export const antispamKind: CheckKind<ParsedAntispam, AntispamCheck> = {
  name: 'antispam',
  schema: antispamSchema,
  metrics: ANTISPAM_METRICS,
  banMetrics: ANTISPAM_BAN_METRICS,
  bansPerRule: true,
  temporaryFailure: true,
  importer: { system: 'file.d', load: async () => (await import('./importer.js')).importer },

  warnings({ threshold, threshold_bytes, rules }) {
    if (threshold < 0 && threshold_bytes < 0 && rules.length === 0) {
      return [{ path: [], message: 'has no threshold and no rules, so it bans nobody' }]
    }
    return rules.flatMap((rule, index) => under(['rules', index], ruleWarnings(rule)))
  },

  describe(options) {
    const line = (thresholds: Thresholds): string => describeThresholds(thresholds, options.maintenance_interval)
    return [line(commonOf(options)), ...rulesOf(options).map((rule) => `${rule.label}: ${line(rule)}`)]
  },

  create(options) {
    const rules = rulesOf(options)
    return new Antispam({
      common: commonOf(options),
      rules,
      firstMatch: rules.length > 0 ? compileFirstMatch(rules.map(({ condition }) => condition)) : undefined,
      intervalSeconds: options.maintenance_interval,
      shadow: options.shadow,
      maxSources: options.max_sources,
      unbanIterations: options.unban_iterations,
      sourceField: options.source_name_meta_field,
      dropEmpty: options.drop_empty,
      maxEventBytes: options.max_event_size,
    })
  },
}

function commonOf(options: ParsedAntispam): Thresholds {
  return { events: options.threshold, bytes: options.threshold_bytes }
}

function rulesOf({ exceptions, rules, threshold_bytes }: ParsedAntispam): ConditionalRule[] {
  const exempt = { events: NO_LIMIT, bytes: NO_LIMIT }
  return [
    ...exceptions.map((each, index) => toRule(each.name, `exception ${index + 1}`, exceptionAsCondition(each), exempt)),
    ...rules.map((each, index) =>
      toRule(each.name, `rule ${index + 1}`, conditionOf(each), thresholdsOf(each, threshold_bytes)),
    ),
  ]
}

function toRule(
  name: string | undefined,
  place: string,
  condition: Condition,
  thresholds: Thresholds,
): ConditionalRule {
  return { label: name || place, named: Boolean(name), condition, ...thresholds }
}

/** The schema guarantees that exactly one of `if` and `do_if` is set. */
function conditionOf(rule: ParsedRule): Condition {
  return (rule.if ?? rule.do_if) as Condition
}

function thresholdsOf({ threshold, threshold_bytes }: ParsedRule, commonBytes: number): Thresholds {
  if (threshold_bytes !== undefined) return { events: threshold ?? NO_LIMIT, bytes: threshold_bytes }
  const events = threshold ?? 0
  return { events, bytes: events < 0 ? NO_LIMIT : commonBytes }
}

function ruleWarnings(rule: ParsedRule): Problem[] {
  const warnings = under([rule.if ? 'if' : 'do_if'], conditionWarnings(conditionOf(rule)))
  if (rule.threshold !== undefined || rule.threshold_bytes !== undefined) return warnings
  return [
    { path: [], message: 'has no threshold, so it drops all it matches; write threshold: 0 if that is meant' },
    ...warnings,
  ]
}
