import type { CheckKind } from '../core/check-kind.js'
import { antispamKind } from './antispam/index.js'
import { stormKind } from './storm/index.js'

/** Every check that a config can name. */
export const CHECK_KINDS: readonly CheckKind<unknown>[] = [antispamKind, stormKind]
