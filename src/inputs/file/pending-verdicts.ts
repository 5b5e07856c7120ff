import { isDeepStrictEqual } from 'node:util'
import type { PassVerdict, Verdict } from '../../core/verdict.js'
import type { Mark } from './mark.js'

/** `pass` stands for a verdict that holds nothing but the line's own source. */
export type Outcome = 'drop' | 'pass' | PassVerdict

/** Consecutive lines with the same outcome. */
interface Run {
  readonly outcome: Outcome
  /** The offset of the run's last line. */
  last: number
  /** For dropped lines: a mark at the end of the run or inside it, which reading can skip to. */
  skipTo?: Mark
}

/** How many more runs the files of one input may keep. */
export interface Allowance {
  runs: number
}

/**
 * The verdicts of the lines that have been judged but not yet given to the outputs. The lines themselves stay in the
 * file, so a flood or a calm stretch of any length takes one entry.
 */
export class PendingVerdicts {
  readonly #allowance: Allowance
  #runs: Run[] = []
  #first = 0

  constructor(allowance: Allowance) {
    this.#allowance = allowance
  }

  get hasRoom(): boolean {
    return this.#allowance.runs > 0
  }

  add(offset: number, source: string, verdict: Verdict): void {
    const outcome = outcomeOf(verdict, source)
    const latest = this.#runs.at(-1)
    if (latest && (latest.outcome === outcome || isDeepStrictEqual(latest.outcome, outcome))) {
      latest.last = offset
      return
    }
    this.#runs.push({ outcome, last: offset })
    this.#allowance.runs--
  }

  /** Notes that every line before the mark has been added. */
  reached(mark: Mark): void {
    const latest = this.#runs.at(-1)
    if (latest?.outcome === 'drop') latest.skipTo = mark
  }

  /** Returns the outcome of the line at `offset`. Offsets must not decrease. */
  outcomeAt(offset: number): Outcome {
    return this.#runFrom(offset)?.outcome ?? 'pass'
  }

  /** Returns whether any line from `offset` on has passed. */
  anyPassFrom(offset: number): boolean {
    const run = this.#runFrom(offset)
    return run !== undefined && (run.outcome !== 'drop' || run !== this.#runs.at(-1))
  }

  /** Returns a mark up to which all lines from `offset` on were dropped. */
  skipFrom(offset: number): Mark | undefined {
    return this.#runFrom(offset)?.skipTo
  }

  clear(): void {
    this.#runFrom(Number.POSITIVE_INFINITY)
  }

  /** Forgets the runs that end before `offset`, and returns the next one. */
  #runFrom(offset: number): Run | undefined {
    for (; this.#first < this.#runs.length && (this.#runs[this.#first] as Run).last < offset; this.#first++)
      this.#allowance.runs++
    if (this.#first * 2 > this.#runs.length) {
      this.#runs = this.#runs.slice(this.#first)
      this.#first = 0
    }
    return this.#runs[this.#first]
  }
}

function outcomeOf(verdict: Verdict, source: string): Outcome {
  if (verdict.action === 'drop') return 'drop'
  const { notices: _, ...rest } = verdict
  return rest.source === source && Object.keys(rest).length === 2 ? 'pass' : rest
}
