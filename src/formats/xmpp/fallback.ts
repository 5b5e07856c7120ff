import { parseChildRule } from './child-rule.js'

/** Messages whose body is only there for clients that cannot read the rest. Every user of a client sends the same. */
export const ENCRYPTED_RULES = [
  '/message/encrypted[eu.siacs.conversations.axolotl]',
  '/message/encrypted[urn:xmpp:omemo:1]',
  '/message/encrypted[urn:xmpp:omemo:2]',
  '/message/openpgp[urn:xmpp:openpgp:0]',
  '/message/x[jabber:x:encrypted]',
]

export const ENCRYPTED_TESTS = ENCRYPTED_RULES.map(parseChildRule)

export const isOtr = (body: string): boolean => body.startsWith('?OTR')

const LONGEST_FALLBACK = 400
const HELP_PAGES =
  /https?:\/\/(?:www\.)?(?:conversations\.im|xmpp\.org|otr\.cypherpunks\.ca|omemo\.top)(?![\w.@:-])\S*/gi

/** Anyone can mark a message as encrypted. A true fallback is short, says that it is one, and advertises nothing. */
export function readsAsFallback(body: string): boolean {
  if (body.length > LONGEST_FALLBACK) return false
  return /omemo|otr|pgp|encrypt/i.test(body) && !/:\/\/|www\./i.test(body.replace(HELP_PAGES, ''))
}
