import * as z from 'zod'
import { optionMap } from '../../options/schemas.js'
import { webTarget } from '../../outputs/options.js'
import type { NotifierKind } from '../kind.js'
import { jsonEncoder } from '../kind.js'

const schema = optionMap({
  ...webTarget,
  types: z.array(z.string()).optional().describe('The notice types to send, such as `banned`. Unset: all types.'),
})

export const webhookNotifier: NotifierKind<z.output<typeof schema>> = {
  name: 'webhook',
  schema,
  deliversMessages: true,
  async open(options) {
    const { asLines, HttpSink } = await import('../../outputs/http-sink.js')
    return {
      sink: new HttpSink('webhook', options, asLines(1, 'application/json')),
      encode: jsonEncoder(({ notice }) => ((options.types?.includes(notice.type) ?? true) ? notice : undefined)),
    }
  },
}
