import type { InputKind } from '../kind.js'
import { BEHIND_BYTES, BEHIND_SECONDS } from '../lag-metrics.js'
import type { FileInputOptions } from './options.js'
import { fileInputSchema } from './options.js'

export const fileInput: InputKind<FileInputOptions> = {
  name: 'file',
  schema: fileInputSchema,
  metrics: [BEHIND_SECONDS, BEHIND_BYTES],
  storesOffsets: true,
  start: async (options, context) => (await import('./file-input.js')).FileInput.start(options, context),
}
