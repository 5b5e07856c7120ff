import { formatDuration } from '../../lib/units.js'
import type { CheckKind } from '../kind.js'
import { type ParsedReputation, reputationSchema } from './options.js'
import { Reputation } from './reputation.js'
import type { SharedReputation } from './store-check.js'

/** Only the daemon has pipelines that could share. */
export interface ReputationServices {
  readonly reputation?: SharedReputation | undefined
}

export const reputationKind: CheckKind<ParsedReputation, Reputation, ReputationServices> = {
  name: 'reputation',
  schema: reputationSchema,
  warnings: () => [],

  describe({ from, shared, ban_time }) {
    const checks = Object.keys(from).join(', ')
    const hits = checks ? `, and bans for ${formatDuration(ban_time)} at each hit of ${checks}` : ''
    return [`drops the senders on ${shared ? 'the shared' : 'its own'} list${hits}`]
  },

  create: (options, { reputation }) => new Reputation(options, reputation),
}
