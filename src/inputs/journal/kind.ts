import type { InputKind } from '../kind.js'
import { BEHIND_SECONDS } from '../lag-metrics.js'
import type { JournalInputOptions } from './options.js'
import { journalInputSchema } from './options.js'

export const journalInput: InputKind<JournalInputOptions> = {
  name: 'journal',
  schema: journalInputSchema,
  metrics: [BEHIND_SECONDS],
  storesOffsets: true,
  start: async (options, context) => (await import('./journal.js')).JournalInput.start(options, context),
}
