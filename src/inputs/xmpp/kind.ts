import type { InputKind } from '../kind.js'
import type { XmppInputOptions } from './options.js'
import { xmppInputSchema } from './options.js'

export const xmppInput: InputKind<XmppInputOptions> = {
  name: 'xmpp',
  schema: xmppInputSchema,
  replies: true,
  privateContent: true,
  start: async (options, context) => (await import('./xmpp.js')).startXmpp(options, context),
}
