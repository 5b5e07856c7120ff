import type { PartName } from '../../../formats/mail/display/displayed.js'
import { mapped } from '../../../lib/mapped.js'
import type { GramSet } from '../storage.js'
import { FOOTER, NOTICE, OWN, SET_OFF } from './paragraphs.js'
import { gramCountOf, MAX_SAMPLES, SAMPLE_MASK, sampledGram } from './sample.js'
import { LINE_START, ROLE_MASK, type ScannedText } from './scanned-text.js'

/** A run of this many 3-grams that one text lacks is a passage of its own, and no mere edit. */
export const PASSAGE = 9

/** Where the sampled 3-grams of a learned text are in the scanned text. */
export interface Located {
  /** -1 for one that is missing. */
  readonly positions: readonly number[]
  /** The number of those that are missing. */
  readonly missing: number
  /** The number of 3-grams that each sample stands for. */
  readonly step: number
}

/** How much of a learned text the scanned text has. All lengths are in 3-grams. */
export interface Overlap {
  /** What is found in the scanned mail's own text, in text that is set off, and in boilerplate. */
  readonly own: number
  readonly setOff: number
  readonly boilerplate: number
  readonly missing: number
  readonly longestMissing: number
  /** `own` is split into what comes before the first missing passage, between passages, and after the last one. */
  readonly head: number
  readonly middle: number
  readonly tail: number
  /** Whether the tail starts inside a line. A footer never does. */
  readonly tailStartsInLine: boolean
  /** A position in the middle of what is shared. */
  readonly at: number
}

/** One part of the scanned text, with the lengths of its own and its set-off text in 3-grams. */
export interface Section extends Pick<ScannedText, 'hasOwnLinks' | 'isReply'> {
  readonly part: PartName
  readonly end: number
  readonly own: number
  readonly setOff: number
}

/** Finds the 3-grams of learned texts in one scanned text. */
export class GramTable implements GramSet {
  readonly grams: Int32Array
  /** The role of each 3-gram. It changes when the 3-gram is found to be common. */
  readonly roles: Uint8Array
  readonly #text: ScannedText
  /** An open-addressed table of positions, each plus 1. */
  readonly #slots: Int32Array

  constructor(text: ScannedText) {
    const { grams, marks } = text
    this.grams = grams
    this.roles = marks.slice()
    for (let at = 0; at < marks.length; at++) this.roles[at] = (marks[at] as number) & ROLE_MASK
    this.#text = text
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * grams.length + 2)))
    for (let at = 0; at < grams.length; at++) this.#slots[this.#slotOf((grams[at] as number) & SAMPLE_MASK)] ||= at + 1
  }

  /** Returns the first position of a 3-gram, or -1. */
  find(gram: number): number {
    return (this.#slots[this.#slotOf(gram & SAMPLE_MASK)] as number) - 1
  }

  locate(sample: Uint8Array | undefined): Located {
    const grams = sample ? gramCountOf(sample) : 0
    const positions: number[] = []
    let missing = 0
    for (let each = 0; sample && each < Math.min(grams, MAX_SAMPLES); each++) {
      const position = this.find(sampledGram(sample, each))
      if (position < 0) missing++
      positions.push(position)
    }
    return { positions, missing, step: grams / Math.max(1, positions.length) }
  }

  overlap({ positions, missing, step }: Located): Overlap {
    const counts = { own: 0, setOff: 0, boilerplate: 0, longestMissing: 0, head: 0, middle: 0, tail: 0 }
    const state = { run: 0, passages: 0, found: 0, tailAt: 0, at: 0 }
    // One missing sample of a long text may be a single changed word.
    const passage = Math.max(2, Math.ceil(PASSAGE / step))
    for (const position of positions) {
      state.run = position < 0 ? state.run + 1 : 0
      counts.longestMissing = Math.max(counts.longestMissing, state.run)
      if (state.run === passage) {
        counts[state.passages++ === 0 ? 'head' : 'middle'] += counts.tail
        counts.tail = 0
      }
      if (position < 0) continue
      if (state.found++ === (positions.length - missing) >> 1) state.at = position
      const role = this.roles[position]
      if (role === NOTICE) counts.boilerplate++
      else if (role !== OWN) counts.setOff++
      else {
        if (counts.tail++ === 0) state.tailAt = position
        counts.own++
      }
    }
    const tail = state.passages === 0 ? 0 : counts.tail * step
    return {
      own: counts.own * step,
      setOff: counts.setOff * step,
      boilerplate: counts.boilerplate * step,
      missing: missing * step,
      longestMissing: counts.longestMissing === 1 ? 1 : counts.longestMissing * step,
      head: counts.head * step,
      middle: (state.passages === 0 ? counts.tail : counts.middle) * step,
      tail,
      // The texts may also share the last word or two before a footer by chance.
      tailStartsInLine: tail > 0 && !this.#startsLine(state.tailAt - Math.ceil(step) - 1, state.tailAt + 3),
      at: state.at,
    }
  }

  #startsLine(start: number, end: number): boolean {
    return this.#text.marks.subarray(Math.max(0, start), end).some((mark) => mark & LINE_START)
  }

  sections(): Section[] {
    const { parts, hasOwnLinks, isReply } = this.#text
    return mapped(parts, ({ part, end }, index) => {
      const count = (role: number): number => this.count(role, parts[index - 1]?.end ?? 0, end)
      return { part, end, hasOwnLinks, isReply, own: count(OWN), setOff: count(SET_OFF) + count(FOOTER) }
    })
  }

  /** Returns the number of 3-grams from `start` to `end` that have this role. */
  count(role: number, start = 0, end = this.roles.length): number {
    let count = 0
    for (let at = start; at < end; at++) if (this.roles[at] === role) count++
    return count
  }

  #slotOf(key: number): number {
    const slots = this.#slots
    const { grams } = this
    let slot = key & (slots.length - 1)
    while (slots[slot] !== 0 && ((grams[(slots[slot] as number) - 1] as number) & SAMPLE_MASK) !== key)
      slot = (slot + 1) & (slots.length - 1)
    return slot
  }
}
