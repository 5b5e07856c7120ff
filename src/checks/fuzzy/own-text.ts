import { visibleText } from '../../formats/html/visible-text.js'
import { countWords, wordsOf } from '../../similarity/words.js'
import type { TextHash, TextTools } from './text-tools.js'

/** In words. Fewer are too likely to be the same by chance. */
const DEFAULT_MIN_LENGTH = 12

/** Our own hash of a text part. */
export function ownTextHash(text: string, html: boolean, minLength = DEFAULT_MIN_LENGTH, tools: TextTools): TextHash {
  const words = wordsOf(withoutFooters(html ? visibleText(text) : text))
  const enough = countWords(words) >= Math.max(minLength, 3)
  return {
    hash: enough ? { digest: tools.digest(words), ...tools.shingler.trigrams(words) } : undefined,
    length: words.length,
  }
}

/** In characters: a signature, or what a list or a free mailbox adds. */
const LONGEST_FOOTER = 500
const MOST_FOOTERS = 4
const RULE = /^[ \t]*(?:-- ?|[-_=*~]{20}.*)[ \t]*\r?$/gm

/** Without the short blocks at its end that a ruled line sets off. Good mail from the same place has them too. */
export function withoutFooters(text: string): string {
  let end = text.length
  const from = Math.max(0, end - MOST_FOOTERS * LONGEST_FOOTER)
  const rules = Array.from(text.slice(from).matchAll(RULE), ({ index }) => from + index).slice(-MOST_FOOTERS)
  for (const start of rules.reverse()) {
    if (end - start > LONGEST_FOOTER) break
    end = start
  }
  return text.slice(0, end)
}
