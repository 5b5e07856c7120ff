import { BLOCK_TAGS } from '../../../formats/html/tags.js'
import { type Layout, readHtml } from './html-reader.js'

const MARGINS = new Map([...BLOCK_TAGS.map((name) => [name, '\n'] as const), ['td', ' '], ['th', ' ']])
/** A placeholder for `&nbsp;`. It becomes an ordinary space after the other spaces have been collapsed. */
const HARD_SPACE = '\ue001'
const SPACES = /[ \t-\r]+/g

/** Converts HTML to text exactly as Rspamd does, because the digest of a short text depends on every space. */
export function htmlText(html: string): string {
  const layout = new RspamdLayout()
  readHtml(html, { detectsAllHiding: false, stopsAtMisnestedTag: true, maxTags: 8192, nbsp: HARD_SPACE }, layout)
  const text = layout.toString()
  let end = text.length
  while (text[end - 1] === ' ' || text[end - 1] === '\n') end--
  return text.slice(0, end) + (text.endsWith('\n') ? '\n' : '')
}

class RspamdLayout implements Layout {
  /** The text without its trailing spaces, the last character of that text, and the number of trailing spaces. */
  #body = ''
  #last = ''
  #spaces = 0

  get length(): number {
    return this.#body.length + this.#spaces
  }

  get #inWord(): boolean {
    return this.#spaces === 0 && this.#last !== '' && this.#last !== '\n'
  }

  text(text: string, blank: boolean): void {
    const joined = text.replace(SPACES, ' ')
    const soft = this.#inWord ? joined : joined.replace(/^ /, '')
    const kept = soft.includes(HARD_SPACE) ? soft.replaceAll(HARD_SPACE, ' ').replace(/(?<! ) +$/, ' ') : soft
    if (blank) this.#spaces += Buffer.byteLength(kept)
    else this.#add(kept)
  }

  edge(name: string, start: number): void {
    const margin = MARGINS.get(name)
    if (name === 'br' || name === 'hr') this.#add('\n')
    else if (margin === ' ' && this.#inWord) this.#spaces++
    else if (margin === '\n' && (this.#inWord || this.#spaces > 0)) {
      // A block boundary removes the spaces before it, but only those inside its own element.
      this.#spaces = Math.min(this.#spaces, Math.max(0, start - this.#body.length))
      this.#add('\n')
    }
  }

  image(alt: string): void {
    this.#add(this.#inWord ? ` ${alt}` : alt)
    if (this.#inWord) this.#spaces++
  }

  toString(): string {
    return this.#body + ' '.repeat(this.#spaces)
  }

  #add(text: string): void {
    let end = text.length
    while (text[end - 1] === ' ') end--
    if (end > 0) {
      this.#body = this.toString() + text.slice(0, end)
      this.#last = text.charAt(end - 1)
      this.#spaces = 0
    }
    this.#spaces += text.length - end
  }
}
