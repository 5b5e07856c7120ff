import type { GuardEvent } from '../../core/event.js'
import { type Jid, parseJid } from '../../formats/xmpp/jid.js'
import { bodyOf, childOf, type XmlElement } from '../../formats/xmpp/stanza.js'
import type { Stanza } from './types.js'

const MUC_USER = 'http://jabber.org/protocol/muc#user'
const REPORTING = ['urn:xmpp:reporting:0', 'urn:xmpp:reporting:1']
const MAX_REPORTED = 100

export interface Addressed extends Stanza {
  /** The sender that the server has authenticated. For a message from a room's occupant, this is the room. */
  readonly account: Jid
}

/** Works out a stanza's sender and recipient. The `from` attribute is trusted only to name the occupant of a room. */
export function addressed(
  element: XmlElement,
  { source, meta }: GuardEvent,
  localDomains: ReadonlySet<string>,
): Addressed {
  const { name, attributes } = element
  const account = parseJid(source || (attributes.from ?? ''))
  const to = attributes.to === undefined ? undefined : parseJid(attributes.to)
  const isUser = ({ local, domain }: Jid): boolean => local !== '' && localDomains.has(domain)
  const fromLocal = meta.origin === undefined ? isUser(account) : meta.origin === 'client'
  const occupant = fromLocal || name !== 'message' ? undefined : occupantOf(element, account)
  const sender = occupant ? `${account.bare}/${occupant}` : account.bare
  const toLocal = to !== undefined && (meta.to_local === true || isUser(to))
  return { element, name, type: attributes.type, body: bodyOf(element), sender, to, fromLocal, toLocal, account }
}

/** Returns the occupant's name. It is used under the room's JID, so that a lying room cannot get an outsider banned. */
function occupantOf(message: XmlElement, room: Jid): string | undefined {
  const { type, from = '' } = message.attributes
  const marker = childOf(message, 'x', MUC_USER)
  if (!marker && type !== 'groupchat') return undefined
  const inviter = marker && childOf(marker, 'invite')?.attributes.from
  if (!inviter) return parseJid(from).resource
  const { bare, resource } = parseJid(inviter)
  return bare === room.bare ? resource : bare
}

/** A banned sender may still go offline and talk to its own server. */
export function isAllowedWhileBanned({ name, type, to, fromLocal, account }: Addressed): boolean {
  if (name === 'presence' && type === 'unavailable') return true
  return name !== 'message' && fromLocal && (!to || to.bare === account.bare || to.bare === account.domain)
}

/** Returns the JIDs that a local user reports while blocking them (XEP-0377). */
export function reportedIn({ element, name, type, to, fromLocal, account }: Addressed): Jid[] {
  if (name !== 'iq' || type !== 'set' || !fromLocal || (to && to.bare !== account.bare)) return []
  const isReport = (child: XmlElement): boolean => child.name === 'report' && REPORTING.includes(child.namespace)
  return (childOf(element, 'block', 'urn:xmpp:blocking')?.children ?? [])
    .filter(({ attributes, children }) => attributes.jid && children.some(isReport))
    .slice(0, MAX_REPORTED)
    .map(({ attributes }) => parseJid(attributes.jid as string))
}
