import { parseChildRule } from './child-rule.js'

/**
 * Encrypted messages. Their body is a fallback for clients that cannot decrypt them, and is identical for all users of
 * the sending client.
 */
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

/**
 * Anyone can mark a message as encrypted. A real fallback body is short, mentions encryption, and links only to known
 * help pages.
 */
export function looksLikeFallback(body: string): boolean {
  if (body.length > LONGEST_FALLBACK) return false
  return /omemo|otr|pgp|encrypt/i.test(body) && !/:\/\/|www\./i.test(body.replace(HELP_PAGES, ''))
}
