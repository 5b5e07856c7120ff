import type { Metric } from '../../lib/metric.js'
import { sampleWith } from '../../lib/metric.js'

const KNOWN_SPAMMERS = { name: 'known_spammers', help: 'Senders that have been caught or reported.' }

export const REPUTATION_METRICS: readonly Metric[] = [
  { ...KNOWN_SPAMMERS, stat: 'local_spammers', samples: sampleWith({ kind: 'local' }) },
  { ...KNOWN_SPAMMERS, stat: 'remote_spammers', samples: sampleWith({ kind: 'remote' }) },
  { name: 'disabled_accounts', stat: 'disabled_accounts', help: 'Accounts that are disabled until they are unbanned.' },
]
