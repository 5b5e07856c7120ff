import { NO_META, scalarText } from '../../core/event.js'
import { decodeText } from '../../lib/text.js'
import { hostAndProgram } from './format.js'
import { objectOf } from './json.js'
import type { Format } from './record.js'

/** The journal gives a field that is not UTF-8 as a list of bytes, and a repeated field as a list of values. */
function fieldText(value: unknown): string | undefined {
  if (!Array.isArray(value)) return scalarText(value)
  return bytesText(value) ?? bytesText(value[0]) ?? scalarText(value[0])
}

function bytesText(value: unknown): string | undefined {
  const isBytes = Array.isArray(value) && value.every((byte) => typeof byte === 'number')
  return isBytes ? decodeText(Uint8Array.from(value)) : undefined
}

/** The output of `journalctl -o json`. The event's data is MESSAGE, because the line's fields have no fixed order. */
export const journal: Format = {
  name: 'journal',

  claim(record) {
    const entry = objectOf(record)
    if (entry?.__REALTIME_TIMESTAMP === undefined) return false
    const program = fieldText(entry.SYSLOG_IDENTIFIER) || fieldText(entry._COMM) || fieldText(entry._SYSTEMD_UNIT)
    record.source = hostAndProgram(fieldText(entry._HOSTNAME), program) ?? record.source
    record.data = fieldText(entry.MESSAGE) ?? ''
    record.meta = entry
    return true
  },

  fields: () => NO_META,

  time: ({ meta }, times) => times.ofValue(meta.__REALTIME_TIMESTAMP),
}
