import { memberAt, scalarText, splitPath } from '../../core/event.js'
import { compilePattern } from '../../lib/pattern.js'
import type { LogRecord } from './record.js'

/** Extracts the source or the time from a record. */
export type Selector = (record: LogRecord) => string | undefined

const FIELD_NAME = /^[\p{L}\p{N}_@$-]+(\\?\.[\p{L}\p{N}_@$-]+)*$/u

/**
 * Compiles the value of `--source` or `--time`: a column number, a field name, or else a pattern. A pattern selects the
 * group named by `group`, or else its first group, or else the whole match.
 */
export function compileSelector(text: string, group: 'source' | 'time'): Selector {
  if (/^[1-9]\d{0,3}$/.test(text)) {
    const column = Number(text)
    return ({ data }) => data.trimStart().split(/[ \t]+/, column)[column - 1]
  }
  if (FIELD_NAME.test(text)) {
    const name = text.replace(/^meta\./, '')
    const paths = [splitPath(text), splitPath(name), [name]]
    return ({ meta, page }) => {
      for (const path of paths) {
        const value = scalarText(memberAt(meta, path))
        if (value !== undefined) return value
      }
      return text === 'file' ? page.file : undefined
    }
  }
  const pattern = compilePattern(text)
  return ({ data }) => pattern.extract(data, group)
}
