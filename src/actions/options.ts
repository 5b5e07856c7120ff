import * as z from 'zod'
import { oneKindOf } from '../core/io-options.js'
import { optionMap } from '../core/options.js'
import { webTarget } from '../outputs/options.js'

export const actionSchema = oneKindOf('notice', {
  webhook: optionMap({
    ...webTarget,
    types: z.array(z.string()).optional().describe('Only notices of these types, such as `banned`.'),
  }),
  alertmanager: optionMap({
    ...webTarget,
    labels: z
      .record(z.string().regex(/^[a-zA-Z_]\w*$/), z.string())
      .prefault({})
      .describe('Added to every alert, such as `severity` or `instance`.'),
  }),
})

export type ActionOptions = z.output<typeof actionSchema>
