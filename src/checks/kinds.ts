import type { CheckKind } from '../core/check-kind.js'
import { antispamKind } from './antispam/kind.js'
import { presetKind } from './presets/kind.js'
import { stormKind } from './storm/kind.js'
import { workflowKind } from './workflow/kind.js'

/** Every check that a config can name. */
export const CHECK_KINDS: readonly CheckKind<unknown>[] = [antispamKind, stormKind, presetKind, workflowKind]
