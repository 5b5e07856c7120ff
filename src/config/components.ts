import type { CheckKind } from '../checks/kind.js'
import { CHECK_KINDS } from '../checks/kinds.js'
import type { Service } from '../checks/service.js'
import { NoticeCatalog } from '../explain/notices.js'
import { FIREWALL_NOTICES } from '../firewall/notices.js'
import type { InputKind } from '../inputs/kind.js'
import { INPUT_KINDS } from '../inputs/kinds.js'
import type { NotifierKind } from '../notifiers/kind.js'
import { NOTIFIER_KINDS } from '../notifiers/kinds.js'
import type { OutputKind } from '../outputs/kind.js'
import { OUTPUT_KINDS } from '../outputs/kinds.js'

/** The kinds that a config can name. The schema, the daemon and the metrics know components only through this value. */
export interface Components {
  readonly inputs: readonly InputKind[]
  readonly outputs: readonly OutputKind[]
  readonly notifiers: readonly NotifierKind[]
  readonly checks: readonly CheckKind[]
}

export const BUILT_IN_COMPONENTS: Components = {
  inputs: INPUT_KINDS,
  outputs: OUTPUT_KINDS,
  notifiers: NOTIFIER_KINDS,
  checks: CHECK_KINDS,
}

export function servicesOf({ checks }: Components): Service[] {
  return [...new Set(checks.flatMap(({ needs = [] }) => needs))]
}

export function noticeCatalogOf({ checks }: Components): NoticeCatalog {
  return new NoticeCatalog([...checks.map(({ notices }) => notices), FIREWALL_NOTICES])
}
