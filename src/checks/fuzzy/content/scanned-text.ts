import type { PartName } from '../../../formats/mail/display/displayed.js'
import { mapped } from '../../../lib/mapped.js'
import type { Shingler } from '../../../similarity/shingler.js'
import { FOOTER, type Paragraph } from './paragraphs.js'

/** The most 3-grams of one text that are compared with learned texts. */
const MAX_GRAMS = 20_000

/** Marks the first 3-gram of a line in `ScannedText.marks`. */
export const LINE_START = 4
export const ROLE_MASK = 3

/** All of a text, boilerplate included, for comparing it with the samples of learned texts. */
export interface ScannedText {
  readonly grams: Int32Array
  /** For each 3-gram, the highest role among its words, plus `LINE_START`. */
  readonly marks: Uint8Array
  /** The parts of the mail, each with the index of the 3-gram before which it ends. */
  readonly parts: readonly { readonly part: PartName; readonly end: number }[]
  /** Whether it has links outside its footers and notices. */
  readonly hasOwnLinks: boolean
  readonly isReply: boolean
}

export function scannedTextOf(paragraphs: readonly Paragraph[], isReply: boolean, shingler: Shingler): ScannedText {
  const total = paragraphs.reduce((sum, { count }) => sum + count, 0)
  const grams =
    total < 3 ? new Int32Array() : shingler.gramHashes(mapped(paragraphs, ({ words }) => words).join(''), MAX_GRAMS)
  const marks = new Uint8Array(grams.length)
  const parts: { part: PartName; end: number }[] = []
  let at = 0
  for (const { part, count, role, lineStarts } of paragraphs) {
    for (let gram = Math.max(0, at - 2); count > 0 && gram < Math.min(at + count, marks.length); gram++)
      marks[gram] = ((marks[gram] as number) & LINE_START) | Math.max((marks[gram] as number) & ROLE_MASK, role)
    for (const start of lineStarts)
      if (at + start < marks.length) marks[at + start] = (marks[at + start] as number) | LINE_START
    at += count
    if (parts.at(-1)?.part === part) parts.pop()
    parts.push({ part, end: at })
  }
  return {
    grams,
    marks,
    parts,
    isReply,
    hasOwnLinks: paragraphs.some(({ role, links }) => role < FOOTER && links.length > 0),
  }
}

/** Returns the 3-grams that are neither in a footer nor in a notice. */
export function learnedGrams({ grams, marks }: ScannedText): Int32Array {
  const learned = new Int32Array(grams.length)
  let count = 0
  for (let at = 0; at < grams.length; at++)
    if (((marks[at] as number) & ROLE_MASK) < FOOTER) learned[count++] = grams[at] as number
  return learned.subarray(0, count)
}
