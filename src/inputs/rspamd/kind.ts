import type { InputKind } from '../kind.js'
import type { RspamdInputOptions } from './options.js'
import { rspamdInputSchema } from './options.js'

export const rspamdInput: InputKind<RspamdInputOptions> = {
  name: 'rspamd',
  schema: rspamdInputSchema,
  replies: true,
  privateContent: true,
  start: async (options, context) => (await import('./rspamd.js')).startRspamd(options, context),
}
