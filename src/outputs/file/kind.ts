import type * as z from 'zod'
import { path } from '../../options/io-schemas.js'
import { optionMap } from '../../options/schemas.js'
import { LINE_ENCODERS } from '../encoders.js'
import type { OutputKind } from '../kind.js'
import { lineFormat, queue } from '../options.js'

const schema = optionMap({
  path: path.describe('The file to append to. It is reopened on SIGHUP, for log rotation.'),
  format: lineFormat,
  queue,
})

export const fileOutput: OutputKind<z.output<typeof schema>> = {
  name: 'file',
  schema,
  queueKey: ({ format }) => format,
  async open(options) {
    const { FileSink } = await import('./file-sink.js')
    return { sink: await FileSink.open(options.path), encode: LINE_ENCODERS[options.format] }
  },
}
