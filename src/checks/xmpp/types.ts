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
  /** The text of the message's first `body` element. */
  readonly body: string | undefined
  /** The sender that a hit counts against: the authenticated bare JID, or an occupant of a room. */
  readonly sender: string
  readonly to: Jid | undefined
  /** Whether the sender is an account on this server. `toLocal` says the same about the recipient. */
  readonly fromLocal: boolean
  readonly toLocal: boolean
}

/** A custom filter. */
export interface XmppFilter {
  readonly id: string
  /** How much each hit adds to the sender's spam probability, from 0 to 1. Defaults to 1. */
  readonly probability?: number | undefined
  /** Returns `true` or a reason to drop the stanza. Read the time only from `context`. */
  isSpam(stanza: Stanza, context: Pick<CheckContext, 'now'>): boolean | string | undefined
  stats?(): Readonly<Record<string, number>>
}

/** A filter's options. `false` disables the filter. */
type Block<Options> =
  boolean | ({ readonly [Key in keyof Options]?: Options[Key] | undefined } & { readonly active?: boolean | undefined })

interface Penalty {
  probability: number
  /** Whether a match counts as a hit against the sender. With `false`, the stanza is only dropped. */
  ban: boolean
}

/** The hyphenated options come from Tigase. In their durations, a bare number means minutes. */
export interface XmppOptions {
  readonly local_domains?: string | readonly string[] | undefined
  /** JIDs and whole domains that bypass all filters, such as gateways and bots. */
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
