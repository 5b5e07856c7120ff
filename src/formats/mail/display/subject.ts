/** Tags that lists and gateways put before a subject, such as `[EXTERNAL]` or `***SPAM***`. */
const TAGS = /^(?:\s*(?:\[(?!fwd?:)[^\]]{0,40}\]|\*{2,5}[^*]{1,40}\*{2,5}|(?:external|ext|spam):))*[\s[]*/i
/** A short word and a colon. Clients write one before the subject of a reply or a forward, in their own language. */
const PREFIX = /^([\p{L}\p{M}]{1,14})\.?(?:\[\d+\])? ?[:：]/u
const REPLY = /^(re|r|aw|sv|antw|odp|rif|res|ynt|atb|vá|vast|απ|отв|ответ|відп|回复|回覆|答复|답장|회신|返信|השב|رد)$/i

const FORWARD = /^(fwd?|wg|tr|rv|enc|i|vs|vb|vl|pd|doorst|videresend|redir|ilt|пересл|转发|轉寄|転送|전달)$/i

export interface Subject {
  /** `other` is the prefix of a forward in another language, or just a word such as `Invoice:`. */
  readonly prefix: 'none' | 'reply' | 'forward' | 'other'
  /** The subject without its tags. */
  readonly whole: string
  /** The subject without its tags and its first prefix. */
  readonly rest: string
}

export function parseSubject(subject: string): Subject {
  const whole = subject.replace(TAGS, '').trim()
  const [prefix, word = ''] = PREFIX.exec(whole) ?? []
  if (!prefix) return { prefix: 'none', whole, rest: whole }
  return {
    prefix: REPLY.test(word) ? 'reply' : FORWARD.test(word) ? 'forward' : 'other',
    whole,
    rest: whole.slice(prefix.length).replace(TAGS, ''),
  }
}
