import type { CheckMetric } from '../../core/check-traits.js'
import { sampleEachKey } from '../../lib/metric.js'
import { formatDuration } from '../../lib/units.js'
import type { CheckKind } from '../kind.js'
import { describeAmount, FairShare, limitsOf } from './fair-share.js'
import { fairShareSchema, type ParsedFairShare } from './options.js'
import type { FairShareCheck } from './types.js'

function budgetMetric(name: string, field: string, help: string): CheckMetric {
  return { name, stat: 'budgets', help, samples: sampleEachKey('unit', field) }
}

export const fairShareKind: CheckKind<ParsedFairShare, FairShareCheck> = {
  name: 'fair_share',
  schema: fairShareSchema,
  temporaryFailure: true,
  metrics: [
    budgetMetric('fair_share_limit', 'limit', 'The budget for one window.'),
    budgetMetric('fair_share_offered', 'offered', 'What all sources sent in a window, including what was dropped.'),
    budgetMetric('fair_share_per_source', 'share', 'The most that a loud source may send in a window.'),
    { name: 'fair_share_trimmed_sources', stat: 'trimmed', help: 'Sources that lost an event in a window.' },
  ],

  describe(options) {
    const amounts = limitsOf(options).map(([unit, limit]) => describeAmount(unit, limit))
    return [`shares ${amounts.join(' and ')} per ${formatDuration(options.per)} among all sources`]
  },

  create: (options) => new FairShare(options),
}
