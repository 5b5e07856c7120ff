import * as z from 'zod'
import { numeric, oneOf, optionMap } from '../../options/schemas.js'
import { eventLine } from '../encoders.js'
import type { OutputKind } from '../kind.js'
import { queue, webTarget } from '../options.js'

const schema = optionMap({
  ...webTarget,
  format: oneOf(['ndjson', 'json'])
    .prefault('ndjson')
    .describe('The request body: `ndjson` has one event per line, and `json` is one array.'),
  batch: numeric(z.int().min(1)).prefault(1000).describe('The maximum number of events in one request.'),
  queue,
})

export const httpOutput: OutputKind<z.output<typeof schema>> = {
  name: 'http',
  schema,
  async open(options) {
    const { asArray, asLines, HttpSink } = await import('../http-sink.js')
    const shape = (options.format === 'json' ? asArray : asLines)(options.batch)
    return { sink: new HttpSink('http', options, shape), encode: eventLine }
  },
}
