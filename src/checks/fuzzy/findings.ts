/** Verdicts and SMTP replies show this many hexadecimal digits of a hash. */
export const SHORT_HASH_DIGITS = 10

/** A part of a mail that matches a learned hash. */
export interface FuzzyMatch {
  readonly rule: string
  /** Parts are numbered from 1, in the order in which they appear in the mail. */
  readonly part: { readonly number: number; readonly type: string; readonly filename?: string | undefined }
  /** Rspamd's name for the kind of hash: `txt` for text with shingles, `img` for an image, `bin` for anything else. */
  readonly kind: 'txt' | 'img' | 'bin'
  /** The learned hash, in hexadecimal, and its flag. `weight` includes the weights of its near copies. */
  readonly hash: string
  readonly flag: number
  readonly weight: number
  readonly probability: number
  /** When the hash was last learned, in Unix seconds. */
  readonly learned?: number
  /** The Message-ID of the mail that was last learned, if it was stored. */
  readonly message_id?: string
  /** Set if the match is not enough to reject the mail, and says why. */
  readonly doubt?: string
}

export interface FuzzySymbol {
  readonly name: string
  readonly score: number
  /** The symbol's full score. */
  readonly weight: number
  /** The first match determines the score. */
  readonly matches: readonly FuzzyMatch[]
}

export type MailAction = 'no action' | 'greylist' | 'add header' | 'reject'

declare module '../../core/verdict.js' {
  interface Findings {
    /** From `fuzzy`: the sum of the scores of its symbols. */
    readonly score?: number
    readonly symbols?: readonly FuzzySymbol[]
    /** From `fuzzy`: the score at which a mail is rejected. */
    readonly required_score?: number
    /** From `fuzzy`: what the mail server should do. */
    readonly mail_action?: MailAction
  }
}

/** Describes the symbol's best match, such as `part 1 (text/plain) is 91% like the hash d6aefad485`. */
export function describeSymbol({ matches: [match] }: FuzzySymbol, digits = SHORT_HASH_DIGITS): string {
  if (!match) return ''
  const similarity = match.probability === 1 ? 'has' : `is ${Math.floor(match.probability * 100)}% like`
  return `${describePart(match.part)} ${similarity} the hash ${match.hash.slice(0, digits)}${match.doubt ? `, but ${match.doubt}` : ''}`
}

export function describePart({ number, type, filename }: FuzzyMatch['part']): string {
  return `part ${number} (${type}${filename ? `, ${filename}` : ''})`
}
