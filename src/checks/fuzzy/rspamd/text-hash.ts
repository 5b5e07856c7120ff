import type { RspamdAlgorithm } from '../../../similarity/shingler.js'
import type { TextHash, TextTools } from '../parts/text-tools.js'
import { stemsOf } from './language.js'
import { rawWords } from './raw-text.js'
import { GLUE, linkTextsOf, oneLine, withoutLinks } from './text.js'
import { tokensOf } from './tokens.js'

const DEFAULT_MIN_LENGTH = 64
const MIN_LENGTH_FLOOR = 32
/** A short text is hashed if it has at least a quarter of `min_bytes`. */
const TEXT_MULTIPLIER = 4
const MAX_LINE_LENGTH = 1024 * 1024

interface Options {
  readonly algorithm: RspamdAlgorithm
  readonly min_length: number | undefined
  readonly min_bytes: number
  readonly dots_join_words: boolean
  readonly bareLinks: boolean
  readonly raw: boolean
}

/** Computes the hash that Rspamd would give a text part. */
export function rspamdTextHash(
  text: string,
  html: boolean,
  subject: () => string,
  options: Options,
  tools: TextTools,
): TextHash {
  const { algorithm, min_length = DEFAULT_MIN_LENGTH, min_bytes, dots_join_words, bareLinks, raw } = options
  const line = oneLine(text, html).slice(0, MAX_LINE_LENGTH)
  const whole = line.replaceAll(GLUE, '')
  const length = Buffer.byteLength(whole)
  const bare = html ? linkTextsOf(text) : bareLinks ? () => true : undefined
  const stems = raw
    ? rawWords(text, html, length)
    : stemsOf(tokensOf(withoutLinks(line, bare), length, dots_join_words), line)
  if (stems.length >= Math.max(min_length, MIN_LENGTH_FLOOR)) {
    const shingles = tools.shingler.rspamd(algorithm, `${stems.join(' ')} `, stems.length)
    return { hash: { digest: tools.digest(stems.join('')), shingles }, length }
  }
  const enough = whole.trim() !== '' && (length + Buffer.byteLength(subject())) * TEXT_MULTIPLIER >= min_bytes
  return { hash: enough ? { digest: tools.digest(whole + subject()) } : undefined, length }
}
