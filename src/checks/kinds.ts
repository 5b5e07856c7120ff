import type { Check } from '../core/check.js'
import { antispamKind } from './antispam/kind.js'
import { duplicatesKind } from './duplicates/kind.js'
import { fuzzyKind } from './fuzzy/kind.js'
import type { FuzzyIo } from './fuzzy/rule.js'
import type { CheckKind } from './kind.js'
import { presetKind } from './preset/kind.js'
import { type ReputationServices, reputationKind } from './reputation/kind.js'
import { stormKind } from './storm/kind.js'
import { workflowKind } from './workflow/kind.js'
import { xmppKind } from './xmpp/kind.js'

/** What checks need of the world outside. Whoever runs them supplies it. */
export interface Services extends ReputationServices {
  readonly fuzzy: FuzzyIo
}

/** Every check that a config can name. */
export const CHECK_KINDS: readonly CheckKind<unknown, Check, Services>[] = [
  antispamKind,
  stormKind,
  presetKind,
  workflowKind,
  fuzzyKind,
  xmppKind,
  duplicatesKind,
  reputationKind,
]
