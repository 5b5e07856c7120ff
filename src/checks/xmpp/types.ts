import type { CheckContext } from '../../core/check.js'
import type { Jid } from '../../formats/xmpp/jid.js'
import type { XmlElement } from '../../formats/xmpp/stanza.js'
import type { Duration } from '../../lib/units.js'

/** A stanza as a filter sees it. */
export interface Stanza {
  readonly element: XmlElement
  /** `message`, `presence` or `iq`. */
  readonly name: string
  readonly type: string | undefined
  /** A message's first. */
  readonly body: string | undefined
  /** Whom a hit is against: the authenticated bare JID, or an occupant of a room. */
  readonly sender: string
  readonly to: Jid | undefined
  /** Whether the sender is an account on this server, and whether the recipient is. */
  readonly fromLocal: boolean
  readonly toLocal: boolean
}

/** A filter of your own. */
export interface XmppFilter {
  readonly id: string
  /** How likely one hit makes it that the sender is a spammer, from 0 to 1. Defaults to 1. */
  readonly probability?: number | undefined
  /** `true`, or the reason, drops the stanza. Take the time only from the context. */
  isSpam(stanza: Stanza, context: Pick<CheckContext, 'now'>): boolean | string | undefined
  stats?(): Readonly<Record<string, number>>
}

/** `false` switches it off. */
type Block<Options> =
  boolean | ({ readonly [Key in keyof Options]?: Options[Key] | undefined } & { readonly active?: boolean | undefined })

interface Penalty {
  probability: number
  /** `false` drops the stanza, and holds nothing against its sender. */
  ban: boolean
}

/** The hyphenated names are Tigase's. In their durations, a bare number is minutes. */
export interface XmppOptions {
  readonly local_domains?: string | readonly string[] | undefined
  /** JIDs and whole domains that no filter looks at. */
  readonly exempt?: string | readonly string[] | undefined
  readonly exempt_contacts?: boolean | undefined
  readonly 'return-error'?: boolean | undefined
  readonly log_dropped?: boolean | undefined
  readonly filters?: readonly XmppFilter[] | undefined
  readonly 'message-same-long-body'?: Block<
    Penalty & {
      'body-size': number
      'number-limit': number
      'counter-size-limit': number
      'skip-otr-check': boolean
      'skip-check-rules': readonly string[]
      strict: boolean
      lifetime: Duration
    }
  >
  readonly 'message-error-ensure-error-child'?: Block<Penalty>
  readonly 'muc-message-ensure-to-full-jid'?: Block<Penalty>
  readonly 'presence-subscribe'?: Block<Penalty & { 'limit-per-minute': number }>
  readonly 'presence-subscribe-outgoing'?: Block<Penalty & { 'limit-per-minute': number }>
  readonly 'known-spammers'?: Block<{
    'ban-time': Duration
    'max-ban-time': Duration
    'cache-time': Duration
    'disable-account': boolean
    'print-spammers': boolean
    'print-spammers-frequency': Duration
    close_connection: boolean
    block_incoming: boolean
    from: Readonly<Record<string, number>>
    shared: boolean
    sure_at: number
    report_probability: number
    reporters_to_ban: number
    max_sources: number
  }>
  readonly shadow?: boolean | undefined
}
