import { formatDuration } from '../../lib/units.js'
import type { CheckKind } from '../kind.js'
import { REPUTATION_METRICS } from './metrics.js'
import { REPUTATION_NOTICES } from './notices.js'
import { type ParsedReputation, reputationSchema, unknownChecksIn } from './options.js'
import { Reputation } from './reputation.js'
import { sharedReputation } from './service.js'

export const reputationKind: CheckKind<ParsedReputation, Reputation> = {
  name: 'reputation',
  schema: reputationSchema,
  needs: [sharedReputation],
  metrics: REPUTATION_METRICS,
  notices: REPUTATION_NOTICES,
  pipelineWarnings: ({ from }, otherChecks) => unknownChecksIn(from, otherChecks),

  describe({ from, shared, ban_time }) {
    const checks = Object.keys(from).join(', ')
    const hits = checks ? `, and bans for ${formatDuration(ban_time)} at each hit of ${checks}` : ''
    return [`drops the senders on ${shared ? 'the shared' : 'its own'} list${hits}`]
  },

  create: (options, services) => new Reputation(options, services(sharedReputation)),
}
