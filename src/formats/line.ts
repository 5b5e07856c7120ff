/** A line of text as its reader sees it. A line without text ends a paragraph. */
export interface Line {
  readonly text: string
  /** Whether the line is marked as a quotation of another message. */
  readonly quoted: boolean
  /** The targets of the line's HTML links. */
  readonly links?: readonly string[] | undefined
  /** The URLs of the line's HTML images. */
  readonly images?: readonly string[] | undefined
  /** The names of the HTML elements that open on the line or just before it, each followed by a space. */
  readonly tags?: string | undefined
}

/** The most lines of one text that are read. A run of empty lines is cut short, so that it cannot push the text out. */
export const MAX_LINES = 20_000
export const MAX_EMPTY_LINES = 16
const EMPTY_LINES = new RegExp(`\\n(?:[ \\t\\r]{0,100}\\n){${MAX_EMPTY_LINES},1000}`, 'g')

/** Some clients put the initials or the name of the quoted author before the marks. */
const QUOTE_MARKS = /^[ \t]{0,3}(?:\p{Lu}\p{L}{0,9}(?=> ))?>[> \t]*/u

/** Splits plain text into lines. The `>` marks of a quotation are removed. */
export function plainLines(text: string): Line[] {
  return text
    .replace(EMPTY_LINES, '\n'.repeat(MAX_EMPTY_LINES + 1))
    .split('\n', MAX_LINES)
    .map((line) => {
      // An mbox file writes ">From " for a line that starts with "From ".
      const marks = line.startsWith('>From ') ? undefined : QUOTE_MARKS.exec(line)?.[0]
      return { text: line.slice(marks?.length).trim(), quoted: marks !== undefined }
    })
}
