import { formatSize } from '../lib/units.js'
import { roughDuration } from './wording.js'

/** What an input's status says about its waiting. */
interface Waiting {
  readonly waiting?: boolean
  readonly behind_seconds?: number
  readonly behind_bytes?: number
}

/** An input that a slow output has kept this far behind makes the daemon degraded. */
const PROBLEM_AFTER_SECONDS = 5

export function describeDistance(seconds: number, bytes: number | undefined): string {
  return `${roughDuration(seconds)}${bytes ? ` and ${formatSize(bytes)}` : ''} behind`
}

/** Returns, for example, `14s and 12 MB behind, waiting for an output`. Returns undefined for an input that keeps up. */
export function describeLag({ waiting, behind_seconds = 0, behind_bytes }: Waiting): string | undefined {
  const parts = [
    ...(behind_seconds >= 1 ? [describeDistance(behind_seconds, behind_bytes)] : []),
    ...(waiting ? ['waiting for an output'] : []),
  ]
  return parts.join(', ') || undefined
}

export function lagProblemOf(input: Waiting): string | undefined {
  return input.waiting && (input.behind_seconds ?? 0) >= PROBLEM_AFTER_SECONDS ? describeLag(input) : undefined
}
