import { HIGHEST_PRIORITY, NOTICE } from '../../formats/priority.js'
import type { SeverityCode } from '../../io/udp/listener.js'

const [OPEN, CLOSE, ZERO] = [0x3c, 0x3e, 0x30]
const MAX_DIGITS = 3
/** The scratch slot that holds the number read so far. */
const PRIORITY = 0

/** Reads `<PRI>` in the kernel, exactly as `priorityOf` does. A message without a valid priority is a notice. */
export const syslogSeverityCode: SeverityCode = (program, offset) => {
  const [closed, invalid, done] = [Symbol('closed'), Symbol('invalid'), Symbol('done')]
  const loadByte = (at: number): typeof program =>
    program
      .op('ld len')
      .jumpIf('<=', offset + at, invalid)
      .op('ldb [k]', offset + at)

  program.op('ld #k', 0).op('st M[k]', PRIORITY)
  loadByte(0).jumpIf('!=', OPEN, invalid)
  loadByte(1)
  for (let digits = 1; digits <= MAX_DIGITS; digits++) {
    program.op('sub #k', ZERO).jumpIf('>', 9, invalid).op('tax')
    program.op('ld M[k]', PRIORITY).op('mul #k', 10).op('add x').op('st M[k]', PRIORITY)
    loadByte(digits + 1).jumpIf('==', CLOSE, closed)
  }
  program.label(invalid).op('ld #k', NOTICE).jump(done)

  const valid = Symbol('valid')
  program.label(closed).op('ld M[k]', PRIORITY).jumpIf('<=', HIGHEST_PRIORITY, valid).op('ld #k', NOTICE)
  program.label(valid).op('and #k', 7).label(done)
}
