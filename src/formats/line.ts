/** A line of text as its reader sees it. A line without text ends a paragraph. */
export interface Line {
  readonly text: string
  /** Whether the line is marked as a quotation of another message. */
  readonly quoted: boolean
  /** The targets of the line's HTML links. */
  readonly links: readonly string[] | undefined
  /** The URLs of the line's HTML images. */
  readonly images: readonly string[] | undefined
  /** The names of the HTML elements that open on the line or just before it, each followed by a space. */
  readonly tags: string | undefined
}

/** The most lines of one text that are read. A run of empty lines is cut short, so that it cannot push the text out. */
export const MAX_LINES = 20_000
export const MAX_EMPTY_LINES = 16

/** Some clients put the initials or the name of the quoted author before the marks. */
const QUOTE_MARKS = /^[ \t]{0,3}(?:\p{Lu}\p{L}{0,9}(?=> ))?>[> \t]*/u

export function lineOf(
  text: string,
  quoted: boolean,
  links?: readonly string[],
  images?: readonly string[],
  tags?: string,
): Line {
  return { text, quoted, links, images, tags }
}

export function hasContent({ text, links, images }: Line): boolean {
  return text !== '' || links !== undefined || images !== undefined
}

/** Splits plain text into lines. The `>` marks of a quotation are removed. */
export function plainLines(text: string): Line[] {
  const lines: Line[] = []
  let empty = 0
  for (let start = 0, end = 0; start < text.length && lines.length < MAX_LINES; start = end + 1) {
    end = text.indexOf('\n', start)
    if (end < 0) end = text.length
    const line = text.slice(start, end)
    // An mbox file writes ">From " for a line that starts with "From ".
    const marks = line.includes('>') && !line.startsWith('>From ') ? QUOTE_MARKS.exec(line)?.[0] : undefined
    const shown = (marks ? line.slice(marks.length) : line).trim()
    empty = shown === '' ? empty + 1 : 0
    if (empty <= MAX_EMPTY_LINES) lines.push(lineOf(shown, marks !== undefined))
  }
  return lines
}
