import type { InputKind } from '../kind.js'
import type { MilterInputOptions } from './options.js'
import { milterInputSchema } from './options.js'

export const milterInput: InputKind<MilterInputOptions> = {
  name: 'milter',
  schema: milterInputSchema,
  replies: true,
  privateContent: true,
  start: async (options, context) => (await import('./milter.js')).startMilter(options, context),
}
