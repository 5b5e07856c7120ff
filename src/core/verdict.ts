import type { Meta } from './event.js'
import type { Notice } from './notice.js'

/** One part of a mail that is like a learned one. */
export interface FuzzyMatch {
  readonly rule: string
  /** Its number counts from 1, in the order of the mail. */
  readonly part: { readonly number: number; readonly type: string; readonly filename?: string }
  /** As Rspamd names them: text with shingles, an image, or anything else. */
  readonly kind: 'txt' | 'img' | 'bin'
  /** The learned one's, in hexadecimal, with the flag and the weight that it has. */
  readonly hash: string
  readonly flag: number
  readonly weight: number
  readonly probability: number
}

export interface FuzzySymbol {
  readonly name: string
  readonly score: number
  /** The full score. */
  readonly weight: number
  /** The first gives the score. */
  readonly matches: readonly FuzzyMatch[]
}

export type MailAction = 'no action' | 'greylist' | 'add header' | 'reject'

/** What checks can add to a verdict. */
export interface Findings {
  /** What a workflow saved. */
  readonly fields?: Meta
  /** From `fuzzy`: the sum of its symbols' scores, the score that rejects, and what a mail server is to do. */
  readonly score?: number
  readonly symbols?: readonly FuzzySymbol[]
  readonly required_score?: number
  readonly mail_action?: MailAction
  /** From `xmpp`: what a chat server is to do besides dropping, and whether it is to return an error. */
  readonly xmpp_action?: 'bounce' | 'close' | 'disable'
  readonly bounce?: true
  /** Why the verdict may be incomplete, such as a storage that did not answer. */
  readonly warnings?: readonly string[]
}

interface Judged extends Findings {
  readonly source: string
  /** What happened to any source since the previous verdict. Left out when nothing did. */
  notices?: readonly Notice[]
}

export interface PassVerdict extends Judged {
  readonly action: 'pass'
  /** Why a check in shadow would have dropped the event. */
  readonly shadow?: Pick<DropVerdict, 'check' | 'rule' | 'reason'>
  readonly check?: undefined
  readonly rule?: undefined
  readonly reason?: undefined
}

export interface DropVerdict extends Judged {
  readonly action: 'drop'
  readonly shadow?: undefined
  readonly check: string
  readonly rule?: string
  readonly reason: string
}

export type Verdict = PassVerdict | DropVerdict
