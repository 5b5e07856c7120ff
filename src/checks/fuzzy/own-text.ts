import { visibleText } from '../../formats/html/visible-text.js'
import { withoutFooters } from '../../similarity/footers.js'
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
