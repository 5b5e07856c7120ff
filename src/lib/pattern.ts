import type { RE2JS } from 're2js'
import { lazyPackage } from './lazy.js'
import { messageOf } from './text.js'

/** The maximum size of a compiled pattern. Each character is about one step, after repeats are expanded. */
const MAX_PATTERN_STEPS = 10_000

/**
 * In the worst case, matching runs every step for every character. Text is truncated to keep that product within this
 * limit.
 */
export const MAX_MATCH_WORK = 100_000_000

const re2 = lazyPackage<typeof import('re2js')>('re2js')

/** A user's regular expression, in RE2 syntax. It never backtracks, so no log line can hang it. */
interface Pattern {
  test(text: string): boolean
  /** Returns the group called `name`, or else the first group, or else the whole match. */
  extract(text: string, name: string): string | undefined
}

export function compilePattern(source: string): Pattern {
  const regex = compile(source)
  if (regex.programSize() > MAX_PATTERN_STEPS) {
    throw new RangeError(
      `the pattern is too large: ${regex.programSize()} steps, and the limit is ${MAX_PATTERN_STEPS}`,
    )
  }
  const reach = Math.floor(MAX_MATCH_WORK / regex.programSize())
  const groups = regex.namedGroups()
  const firstGroup = Math.min(regex.groupCount(), 1)
  return {
    test: (text) => regex.test(text.slice(0, reach)),
    extract(text, name) {
      const matcher = regex.matcher(text.slice(0, reach))
      return matcher.find() ? (matcher.group(groups[name] ?? firstGroup) ?? undefined) : undefined
    },
  }
}

function compile(source: string): RE2JS {
  try {
    return re2().RE2JS.compile(source)
  } catch (error) {
    const hint = /\(\?<?[=!]|\\[1-9]/.test(source) ? '; RE2 syntax has no look-around or back-references' : ''
    throw new SyntaxError(`not a valid pattern: ${messageOf(error).replace('error parsing regexp: ', '')}${hint}`)
  }
}
