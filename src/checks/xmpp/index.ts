import type { Check } from '../../core/check.js'
import { createCheck } from '../create-check.js'
import { xmppKind } from './kind.js'
import type { XmppOptions } from './types.js'

/**
 * Creates a check with Tigase's XMPP spam filters. An event's `data` is the stanza, and its `source` is the sender that
 * the server has authenticated.
 *
 * @example
 * createGuard({ checks: [xmpp({ local_domains: ['example.org'] })] }).check({ source: jid, data: stanza })
 */
export function xmpp(options: XmppOptions = {}): Check {
  return createCheck(xmppKind, options)
}
