import { withTraits } from '../../core/check-traits.js'
import type { GlobalCheck, Service } from '../service.js'
import { REPUTATION_NOTICES } from './notices.js'
import { ReputationStore } from './store.js'
import type { SharedReputation } from './store-check.js'

/** The list of spammers that the pipelines of a daemon can share. It does not exist in commands or in the library. */
export const sharedReputation: Service<SharedReputation> = {
  name: 'reputation',
  createGlobalCheck: () => withTraits(new ReputationStore(), { name: 'reputation', notices: REPUTATION_NOTICES }),
  async openInDaemon({ globalCheck }) {
    const { check, notify, unban } = globalCheck as GlobalCheck
    return { value: { store: check as ReputationStore, notify, unban } }
  },
}
