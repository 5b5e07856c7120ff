import { roughDuration } from '../explain/wording.js'
import { pluralize } from '../lib/text.js'
import type { CheckStatus } from './check-meter.js'
import type { InputStatus } from './input-context.js'

/** For a pipeline with a preset or a workflow. Even a private host's log has a line or a login in that time. */
const DEFAULT_SECONDS = 6 * 3600
/** So many lines without any match since the start are suspect at once. */
const LINES_BEFORE_A_FIRST_MATCH = 100

/** Notices when a pipeline has gone blind: an input has fallen silent, or lines come and none is understood. */
export class StallDetector {
  warnAfter: number | undefined
  /** By input or check: its count when that was last seen to change, and when that was. */
  readonly #changes = new Map<string, { readonly count: number; readonly time: number; readonly read: number }>()

  /** By what they are about. */
  warnings(inputs: readonly InputStatus[], checks: readonly CheckStatus[], now: number): Map<string, string> {
    const readers = checks.filter(({ matched }) => typeof matched === 'number')
    const timeoutSeconds = this.warnAfter ?? (readers.length > 0 ? DEFAULT_SECONDS : 0)
    const warnings = new Map<string, string>()
    if (timeoutSeconds === 0) return warnings
    // Every pipeline takes events over HTTP, but only one with no other input lives by them.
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
