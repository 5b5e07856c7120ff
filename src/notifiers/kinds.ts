import { alertmanagerNotifier } from './alertmanager/kind.js'
import type { NotifierKind } from './kind.js'
import { mailNotifier } from './mail/kind.js'
import { webhookNotifier } from './webhook/kind.js'

/** Every notifier that a config can name under `notices`. */
export const NOTIFIER_KINDS: readonly NotifierKind[] = [webhookNotifier, mailNotifier, alertmanagerNotifier]
