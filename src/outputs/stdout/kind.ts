import type * as z from 'zod'
import { optionMap } from '../../options/schemas.js'
import { LINE_ENCODERS, terminalLine } from '../encoders.js'
import type { OutputKind } from '../kind.js'
import { lineFormat, queue } from '../options.js'

const schema = optionMap({ format: lineFormat, queue })

export const stdoutOutput: OutputKind<z.output<typeof schema>> = {
  name: 'stdout',
  schema,
  queueKey: ({ format }) => format,
  async open({ format }) {
    const { writeTo } = await import('../socket-sinks.js')
    return {
      sink: { name: 'stdout', batch: 10_000, send: (batch) => writeTo(process.stdout, batch), close() {} },
      encode: format === 'raw' && process.stdout.isTTY ? terminalLine : LINE_ENCODERS[format],
    }
  },
}
