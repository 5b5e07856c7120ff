import { copyString, truncate } from '../lib/text.js'

export const MAX_TEMPLATES = 20
const ANY = '<*>'
const MAX_LENGTH = 300
const MAX_WORDS = 40
/** A word becomes a variable once this many lines differ only in that word. The minimum keeps `up` and `down` apart. */
const VARIANTS = 4

export interface LogTemplate {
  /** The template text. It is empty for the entry that counts all remaining lines. */
  readonly shape: string
  readonly count: number
}

interface Group {
  words: string[]
  count: number
}

/** Groups and counts log lines by template, which is the line with its names and numbers masked. Memory is fixed. */
export class LogTemplates {
  #groups: Group[] = []
  #others = 0
  #latest: Group | undefined

  add(line: string, count = 1): void {
    this.#addWords(wordsOf(line), count)
  }

  /** Counts lines under a template that is kept as it is. */
  addTemplate(template: string, count = 1): void {
    // Templates merge only if at most half of their words differ, so a template of one word never does.
    this.#addWords([truncate(template, MAX_LENGTH)], count)
  }

  /** Counts `count` repeats of the previous line. */
  repeat(count: number): void {
    if (this.#latest) this.#latest.count += count
  }

  /** Returns the templates, most frequent first. */
  list(): LogTemplate[] {
    const shapes = this.#groups.map(({ words, count }) => ({ shape: words.join(' ') || '(empty)', count }))
    return [
      ...shapes.sort((a, b) => b.count - a.count),
      ...(this.#others > 0 ? [{ shape: '', count: this.#others }] : []),
    ]
  }

  #addWords(words: readonly string[], count: number): void {
    const sameLength = this.#groups.filter((group) => group.words.length === words.length)
    const matching = sameLength.find((group) => differences(group.words, words).length === 0)
    this.#latest = matching ?? { words: words.map(copyString), count: 0 }
    this.#latest.count += count
    if (!matching) this.#addNew(this.#latest, sameLength)
  }

  #addNew(fresh: Group, sameLength: readonly Group[]): void {
    const { words } = fresh
    const compared = sameLength.map((group) => ({ group, positions: differences(group.words, words) }))
    const near = compared
      .filter(({ positions }) => positions.length * 2 <= words.length)
      .sort((a, b) => a.positions.length - b.positions.length)
    const siblings = near.filter(({ positions }) =>
      positions.every((position) => near[0]?.positions.includes(position)),
    )
    const full = this.#groups.length === MAX_TEMPLATES
    const merged = siblings.length + 1 >= VARIANTS || full ? siblings : []
    for (const { group, positions } of merged) {
      fresh.count += group.count
      for (const [position, word] of group.words.entries())
        if (word === ANY || positions.includes(position)) words[position] = ANY
    }
    this.#groups = this.#groups.filter((group) => !merged.some((each) => each.group === group))
    if (this.#groups.push(fresh) <= MAX_TEMPLATES) return
    // Evicts the rarest older template, so that a flood that starts late still gets a template of its own.
    const rarest = this.#groups.slice(0, -1).reduce((a, b) => (b.count < a.count ? b : a))
    this.#groups.splice(this.#groups.indexOf(rarest), 1)
    this.#others += rarest.count
  }
}

function wordsOf(line: string): string[] {
  const words = truncate(line, MAX_LENGTH).match(/\S+/g)?.slice(0, MAX_WORDS) ?? []
  return words.map((word) => (/\d/.test(word) ? masked(word) : word))
}

/**
 * Masks the values that contain digits. A name before `=` or `":` and the punctuation stay, as they identify the value.
 */
function masked(word: string): string {
  return word.replace(/[^\s=,;"'()[\]{}]+/g, (piece) =>
    /\d/.test(piece) ? `${piece.startsWith(':') ? ':' : ''}${ANY}${/[.:]$/.exec(piece)?.[0] ?? ''}` : piece,
  )
}

function differences(shape: readonly string[], words: readonly string[]): number[] {
  const positions: number[] = []
  for (let position = 0; position < shape.length; position++)
    if (shape[position] !== ANY && shape[position] !== words[position]) positions.push(position)
  return positions
}
