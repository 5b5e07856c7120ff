import { roughDuration } from '../explain/wording.js'
import { pluralize } from '../lib/text.js'
import type { CheckStatus } from './check-meter.js'
import type { InputStatus } from './input-context.js'

/** The default for a pipeline with a preset or a workflow. Even a private host logs a line or a login in this time. */
const DEFAULT_SECONDS = 6 * 3600
/** A check that has read this many lines and never matched one gets a warning without waiting for the timeout. */
const LINES_BEFORE_A_FIRST_MATCH = 100

/**
 * Detects a pipeline with no input or no matches: an input has gone silent, or a check recognises none of its lines.
 */
export class StallDetector {
  warnAfter: number | undefined
  /** For each input and check, its latest count and the time at which that count was first seen. */
  readonly #changes = new Map<string, { readonly count: number; readonly time: number; readonly read: number }>()

  /** Returns the current warnings, keyed by the name of the input or check. */
  warnings(inputs: readonly InputStatus[], checks: readonly CheckStatus[], now: number): Map<string, string> {
    const readers = checks.filter(({ matched }) => typeof matched === 'number')
    const timeoutSeconds = this.warnAfter ?? (readers.length > 0 ? DEFAULT_SECONDS : 0)
    const warnings = new Map<string, string>()
    if (timeoutSeconds === 0) return warnings
    // Every pipeline has the HTTP input, which is listed last. It is monitored only if there is no other input.
    for (const { name, received } of inputs.length > 1 ? inputs.slice(0, -1) : inputs) {
      const { time } = this.#lastChange(`input ${name}`, received, 0, now)
      if (now - time >= timeoutSeconds) warnings.set(name, `${name} has been silent for ${roughDuration(now - time)}`)
    }
    for (const { name, matched, read } of readers) {
      const last = this.#lastChange(`check ${name}`, Number(matched), matched === 0 ? 0 : Number(read), now)
      const lines = Number(read) - last.read
      if (lines === 0 || (now - last.time < timeoutSeconds && (matched !== 0 || lines < LINES_BEFORE_A_FIRST_MATCH)))
        continue
      const since = matched === 0 ? '' : ` in ${roughDuration(now - last.time)}`
      warnings.set(
        name,
        `${name} has read ${pluralize(lines, 'line')}${since} and matched none; is this the right log?`,
      )
    }
    return warnings
  }

  #lastChange(key: string, count: number, read: number, now: number): { readonly time: number; readonly read: number } {
    const known = this.#changes.get(key)
    const change = known?.count === count ? known : { count, time: now, read }
    this.#changes.set(key, change)
    return change
  }
}
