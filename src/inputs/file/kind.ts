import type { InputKind } from '../kind.js'
import type { FileInputOptions } from './options.js'
import { fileInputSchema } from './options.js'

export const fileInput: InputKind<FileInputOptions> = {
  name: 'file',
  schema: fileInputSchema,
  storesOffsets: true,
  start: async (options, context) => (await import('./file-input.js')).FileInput.start(options, context),
}
