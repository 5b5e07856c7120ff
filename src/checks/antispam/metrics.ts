import type { Ban } from '../../core/check.js'
import type { CheckMetric } from '../../core/check-traits.js'
import type { Sample } from '../../lib/metric.js'
import { sampleEachKey } from '../../lib/metric.js'
import type { BanMetric } from '../kind.js'

const MAX_SOURCE_LABELS = 100
const OTHERS = '(others)'

export const ANTISPAM_METRICS: readonly CheckMetric[] = [
  {
    name: 'antispam_exceptions_total',
    stat: 'exceptions',
    help: 'Events passed by a named exception, or by a rule without a limit.',
    samples: sampleEachKey('name'),
    perPipeline: true,
  },
]

export const ANTISPAM_BAN_METRICS: readonly BanMetric[] = [
  {
    name: 'antispam_active',
    help: 'Whether antispam has banned any source.',
    samples: (bans) => [[{}, Number(bans.length > 0)]],
  },
  {
    name: 'antispam_banned',
    help: `1 for a source that antispam has banned. Past ${MAX_SOURCE_LABELS}, the rest add up under ${OTHERS}.`,
    samples: bannedSources,
  },
]

/** Senders choose their own names, so only the first sources, which have lost most events, get their own series. */
function bannedSources(bans: readonly Ban[]): Sample[] {
  const sources = [...new Set(bans.map(({ source }) => source))]
  const named = sources.slice(0, MAX_SOURCE_LABELS).map((source_name): Sample => [{ source_name }, 1])
  const others = sources.length - named.length
  return others > 0 ? [...named, [{ source_name: OTHERS }, others]] : named
}
