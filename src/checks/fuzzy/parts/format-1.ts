// How the `breakwater` algorithm hashed text in stored format 1. These hashes are still looked up, and never learned.
import { BLOCK_TAGS } from '../../../formats/html/tags.js'
import { withoutFooters } from '../../../similarity/footers.js'
import { countWords, wordsOf } from '../../../similarity/words.js'
import { readHtml } from '../rspamd/html-reader.js'
import type { TextHash, TextTools } from './text-tools.js'

const DEFAULT_MIN_LENGTH = 12
const SEPARATING = new Set([...BLOCK_TAGS, ...'td th li dd dt option section article header footer'.split(' ')])

export function format1TextHash(
  text: string,
  html: boolean,
  minLength = DEFAULT_MIN_LENGTH,
  tools: TextTools,
): TextHash {
  const words = wordsOf(withoutFooters(html ? visibleText(text) : text))
  const enough = countWords(words) >= Math.max(minLength, 3)
  return {
    hash: enough ? { digest: tools.digest(words), ...tools.shingler.trigrams(words) } : undefined,
    length: words.length,
  }
}

function visibleText(html: string): string {
  let shown = ''
  const add = (text: string): void => {
    shown += text
  }
  readHtml(
    html,
    { detectsAllHiding: true, stopsAtMisnestedTag: false, maxTags: Number.POSITIVE_INFINITY, nbsp: ' ' },
    {
      length: 0,
      text: (text, blank) => add(blank ? ' ' : text),
      edge: (name) => SEPARATING.has(name) && add('\n'),
      image: (alt) => add(` ${alt} `),
    },
  )
  return shown
}
