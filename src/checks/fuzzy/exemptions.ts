import type { GuardEvent } from '../../core/event.js'
import { authenticatedSender, domainOf } from '../../formats/mail/authentication.js'
import { mailBytesOf } from '../../formats/mail/mail-of.js'
import { headersOf } from '../../formats/mail/mime.js'
import { senderTest } from '../../lib/sender-map.js'
import { matchesWildcard } from '../../lib/wildcard.js'
import type { ParsedFuzzy } from './options.js'

export type Exemption = 'unchecked' | 'never rejected' | undefined

export function exemptionTest(options: ParsedFuzzy): (event: GuardEvent) => Exemption {
  const { whitelist = [], exempt_recipients = [], exempt_sender_domains = [], trusted_authserv_ids = [] } = options
  const isWhitelisted = senderTest(whitelist)
  const isListedSender = nameTest(whitelist.filter((entry) => entry.includes('@')))
  const isExemptRecipient = nameTest(exempt_recipients)
  const isExemptDomain = nameTest(exempt_sender_domains)
  const isTrusted = nameTest(trusted_authserv_ids)

  function hasExemptSender(event: GuardEvent): boolean {
    const sender = authenticatedSender(headersOf(mailBytesOf(event.bytes ?? event.data)), isTrusted)
    return sender !== undefined && (isListedSender(sender) || isExemptDomain(domainOf(sender)))
  }

  return (event) => {
    if (isWhitelisted(event.source) || (trusted_authserv_ids.length > 0 && hasExemptSender(event))) return 'unchecked'
    const recipients = exempt_recipients.length > 0 ? [event.meta?.rcpt ?? []].flat() : []
    const exempt = recipients.filter((recipient) => isExemptRecipient(String(recipient)))
    if (exempt.length === 0) return undefined
    // SMTP has one answer for all recipients. The others get the mail with a header, so naming abuse@ is no way round.
    return exempt.length === recipients.length ? 'unchecked' : 'never rejected'
  }
}

/** Compares without regard to case. A `*` stands for any text. */
function nameTest(patterns: readonly string[]): (name: string) => boolean {
  const split = patterns.map((pattern) => pattern.toLowerCase().split('*'))
  return (name) => split.some((pieces) => matchesWildcard(name.toLowerCase(), pieces))
}
