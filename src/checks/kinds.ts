import { antispamKind } from './antispam/kind.js'
import { duplicatesKind } from './duplicates/kind.js'
import { fairShareKind } from './fair_share/kind.js'
import { fuzzyKind } from './fuzzy/kind.js'
import type { CheckKind } from './kind.js'
import { presetKind } from './preset/kind.js'
import { reputationKind } from './reputation/kind.js'
import { stormKind } from './storm/kind.js'
import { workflowKind } from './workflow/kind.js'
import { xmppKind } from './xmpp/kind.js'

/** Every check that a config can name. */
export const CHECK_KINDS: readonly CheckKind[] = [
  antispamKind,
  stormKind,
  fairShareKind,
  presetKind,
  workflowKind,
  fuzzyKind,
  xmppKind,
  duplicatesKind,
  reputationKind,
]
