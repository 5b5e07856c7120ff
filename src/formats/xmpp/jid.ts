import { domainToUnicode } from 'node:url'

/** An XMPP address in canonical form. A missing part is an empty string. */
export interface Jid {
  readonly local: string
  readonly domain: string
  readonly resource: string
  /** The address without its resource. */
  readonly bare: string
}

const PLAIN = /^[!-~]*$/
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu

/** Never throws. Case, character width, a trailing dot and punycode are normalised, as in RFC 7622. */
export function parseJid(text: string): Jid {
  const slash = text.indexOf('/')
  const given = slash < 0 ? text : text.slice(0, slash)
  const folded = (PLAIN.test(given) ? given : given.trim().replace(INVISIBLE, '').normalize('NFKC')).toLowerCase()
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
