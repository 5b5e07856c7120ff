import { isMap, LATEST_TIME, type Meta, NO_META, scalarText } from '../../core/event.js'
import { suggestion } from '../../lib/spelling.js'
import { truncate } from '../../lib/text.js'
import { objectOf } from './json.js'
import type { Format } from './record.js'

const KEYS = ['source', 'data', 'meta', 'time', 'backlog', 'new_source', 'logged_at']

/** Returns why the value is not a valid JSON event, or undefined if it is valid. */
export function eventError(event: unknown): string | undefined {
  if (!isMap(event)) return 'not a JSON object'
  const { source, data, meta, time, logged_at } = event
  if (source === undefined) {
    const stray = Object.keys(event).find((key) => !KEYS.includes(key))
    return `"source" is missing${stray ? `, and "${truncate(stray, 60)}" is no key of an event; ${suggestion(stray, KEYS)}` : ''}`
  }
  if (typeof source !== 'string') return '"source" must be text'
  if (typeof (data ?? '') !== 'string') return '"data" must be text'
  if (!isMap(meta ?? NO_META)) return '"meta" must be an object'
  if (typeof (logged_at ?? 0) !== 'number') return '"logged_at" must be Unix seconds'
  if (isTime(time ?? 0)) return undefined
  return `"time" must be Unix seconds or ISO 8601, not ${truncate(scalarText(time) ?? 'an object', 60)}`
}

function isTime(time: unknown): boolean {
  if (typeof time === 'number') return time >= 0 && time < LATEST_TIME
  return (
    typeof time === 'string' &&
    (/^\d{1,11}(\.\d+)?$/.test(time) ||
      (/^\d{4}-\d\d-\d\d/.test(time) && !Number.isNaN(Date.parse(time.replace(',', '.')))))
  )
}

/**
 * Breakwater's own events, one per line. Unless the user has selected this format, a line matches only if it has `data`
 * and no unknown keys.
 */
export function events(explicit: boolean): Format {
  return {
    name: 'events',

    claim(record) {
      const event = objectOf(record)
      if (!event || (!explicit && !('data' in event && Object.keys(event).every((key) => KEYS.includes(key)))))
        return false
      if (eventError(event)) return false
      record.source = event.source as string
      record.data = (event.data ?? '') as string
      record.meta = (event.meta ?? NO_META) as Meta
      record.backlog = event.backlog === true
      record.new_source = event.new_source === true
      record.logged_at = (event.logged_at ?? undefined) as number | undefined
      return true
    },

    fields: () => NO_META,

    time: (record, times) => times.ofValue(objectOf(record)?.time),
  }
}
