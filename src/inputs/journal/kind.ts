import type { InputKind } from '../kind.js'
import type { JournalInputOptions } from './options.js'
import { journalInputSchema } from './options.js'

export const journalInput: InputKind<JournalInputOptions> = {
  name: 'journal',
  schema: journalInputSchema,
  storesOffsets: true,
  start: async (options, context) => (await import('./journal.js')).JournalInput.start(options, context),
}
