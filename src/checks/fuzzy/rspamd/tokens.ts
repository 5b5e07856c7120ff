import { thinningSeed } from '../../../similarity/shingler.js'
import { GLUE, LINK_MARK } from './text.js'

const WORDS_DECAY = 600
/** Rspamd 4 has the same limit. */
const MAX_TOKENS = 100_000

/** Scripts written without spaces. Splitting them into words needs a dictionary, which only ICU has. */
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\u30fc\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`

/**
 * Builds a pattern for the word rules of UAX 29. `Intl.Segmenter` is fifty times slower, and its results vary with
 * Node's ICU version.
 */
function tokenPattern(dotJoins: boolean): RegExp {
  const letter = String.raw`(?:(?![${UNSPACED}])[\p{L}\p{Nl}@])`
  const body = String.raw`(?:[a-zA-Z\d_@]+|${letter}|[\p{Nd}\p{Pc}\p{M}])`
  const inWord = String.raw`(?<=[\p{L}\p{M}@])['\u2018\u2019\xb7${dotJoins ? '.' : ''}](?=${letter})`
  const inNumber = String.raw`(?<=\p{Nd})[.,;'\u2018\u2019](?=\p{Nd})`
  return new RegExp(
    String.raw`${body}(?:${body}|${inWord}|${inNumber})*|[\p{Sc}${LINK_MARK}${GLUE}]|([${UNSPACED}]{1,500})`,
    'gu',
  )
}

const PATTERNS = [tokenPattern(false), tokenPattern(true)] as const
let segmenter: Intl.Segmenter | undefined

export const tokensOf = (line: string, bytes: number, dotJoins: boolean): string[] =>
  sampledTokens(line, bytes, PATTERNS[dotJoins ? 1 : 0])

/** Returns the words of a line, not normalised. After the first 602 tokens, only a sample is kept. */
export function sampledTokens(line: string, bytes: number, pattern: RegExp): string[] {
  const words: string[] = []
  let tokens = 0
  let keeps: (() => boolean) | undefined
  let gluedAt = -1
  for (const match of line.matchAll(pattern)) {
    const [token, unspaced] = match
    // If a word was joined across two lines, only its first half is kept.
    if (token === GLUE) gluedAt = /[\p{L}\p{N}]/u.test(line.charAt(match.index - 1)) ? match.index + 1 : -1
    if (token === GLUE || token.startsWith('@') || (match.index === gluedAt && token !== LINK_MARK)) continue
    for (const word of unspaced ? segmented(unspaced) : [token]) {
      if (word !== LINK_MARK && (keeps?.() ?? true)) words.push(word)
      if (++tokens !== WORDS_DECAY + 2) continue
      const before = Buffer.byteLength(line.slice(0, match.index + token.length))
      keeps = sampler(words, Math.max(1, Math.round(bytes * (1 - before / Buffer.byteLength(line)))))
    }
    if (tokens >= MAX_TOKENS) break
  }
  return words
}

function segmented(text: string): string[] {
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' })
  return Array.from(segmenter.segment(text), ({ segment }) => segment)
}

function sampler(words: readonly string[], bytesLeft: number): () => boolean {
  const rate = Math.floor(((6 * WORDS_DECAY) / bytesLeft) * 10) / 10
  if (rate >= 1 || rate === 0) return () => rate > 0
  const limit = BigInt(rate * 2 ** 64)
  let state = thinningSeed(words.filter((word) => Buffer.byteLength(word) >= 8))
  return () => {
    state = BigInt.asUintN(64, state * 2862933555777941757n + 3037000493n)
    return state <= limit
  }
}
