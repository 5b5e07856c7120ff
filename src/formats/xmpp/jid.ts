import { domainToUnicode } from 'node:url'

/** An XMPP address, in its one spelling. A part that it lacks is empty. */
export interface Jid {
  readonly local: string
  readonly domain: string
  readonly resource: string
  /** Without the resource. */
  readonly bare: string
}

const PLAIN = /^[!-~]*$/
const UNSEEN = /\p{Default_Ignorable_Code_Point}/gu

/** Never fails. Case, width, a final dot and punycode make no difference, as in RFC 7622. */
export function parseJid(text: string): Jid {
  const slash = text.indexOf('/')
  const given = slash < 0 ? text : text.slice(0, slash)
  const folded = (PLAIN.test(given) ? given : given.trim().replace(UNSEEN, '').normalize('NFKC')).toLowerCase()
  const at = folded.indexOf('@')
  const local = at < 0 ? '' : folded.slice(0, at)
  const domain = domainOf(folded.slice(at + 1))
  const resource = slash < 0 ? '' : text.slice(slash + 1)
  return {
    local,
    domain,
    resource: PLAIN.test(resource) ? resource : resource.normalize('NFC'),
    bare: local ? `${local}@${domain}` : domain,
  }
}

function domainOf(text: string): string {
  const domain = text.includes('xn--') || !PLAIN.test(text) ? domainToUnicode(text) || text : text
  return domain.endsWith('.') ? domain.slice(0, -1) : domain
}
