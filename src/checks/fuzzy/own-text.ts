import { visibleText } from '../../formats/html/visible-text.js'
import { withoutFooters } from '../../similarity/footers.js'
import { countWords, wordsOf } from '../../similarity/words.js'
import type { TextHash, TextTools } from './text-tools.js'

/** The minimum number of words. Shorter texts are too likely to match by chance. */
const DEFAULT_MIN_LENGTH = 12

/** Hashes a text part with the `breakwater` algorithm. */
export function ownTextHash(text: string, html: boolean, minLength = DEFAULT_MIN_LENGTH, tools: TextTools): TextHash {
  const words = wordsOf(withoutFooters(html ? visibleText(text) : text))
  const enough = countWords(words) >= Math.max(minLength, 3)
  return {
    hash: enough ? { digest: tools.digest(words), ...tools.shingler.trigrams(words) } : undefined,
    length: words.length,
  }
}
