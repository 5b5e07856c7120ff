import { isMap } from '../../core/event.js'
import type { AnyCounter } from '../../counting/counter.js'
import { childOf } from '../../formats/xmpp/stanza.js'
import { ConfigError } from '../../lib/problem.js'
import type { CountingDetector, Detector } from './detector.js'
import { FILTER_SCHEMAS, type ParsedXmpp } from './options.js'
import { SameBody } from './same-body.js'
import { Subscriptions } from './subscriptions.js'
import type { Stanza, XmppFilter } from './types.js'

/** A detector in the filter chain, with its settings and statistics. */
export interface Filter {
  readonly id: string
  readonly detector: Detector
  readonly counter?: AnyCounter | undefined
  readonly probability: number
  readonly ban: boolean
  readonly totals: { filtered: number; spam: number; failed: number }
}

const errorChild: Detector = {
  isSpam: ({ name, type, element }: Stanza) =>
    name === 'message' && type === 'error' && !childOf(element, 'error') && 'an error message with no error in it',
}

const groupchatToFullJid: Detector = {
  isSpam: ({ name, type, to, toLocal, element }: Stanza) =>
    name === 'message' &&
    type === 'groupchat' &&
    toLocal &&
    to?.resource === '' &&
    // MIX sends groupchat messages to bare JIDs by design.
    !element.children.some(({ namespace }) => namespace === 'urn:xmpp:mix:core:1') &&
    'groupchat to a bare JID, which no room sends',
}

export function filtersOf(options: ParsedXmpp): Filter[] {
  const { 'presence-subscribe': subscribe, 'presence-subscribe-outgoing': outgoing } = options
  const detectors = [
    ['message-same-long-body', new SameBody(options['message-same-long-body'])],
    ['message-error-ensure-error-child', errorChild],
    ['muc-message-ensure-to-full-jid', groupchatToFullJid],
    ['presence-subscribe', new Subscriptions('presence-subscribe', subscribe['limit-per-minute'], false)],
    [
      'presence-subscribe-outgoing',
      new Subscriptions('presence-subscribe-outgoing', outgoing?.['limit-per-minute'] ?? 0, true),
    ],
  ] as const
  const builtIn = detectors.flatMap(([id, detector]) => {
    const given = options[id]
    const { counter } = detector as Partial<CountingDetector>
    return given?.active ? { id, detector, counter, probability: given.probability, ban: given.ban } : []
  })
  const taken = new Set(Object.keys(FILTER_SCHEMAS))
  const own = options.filters.map((given, index) => {
    const fault = faultOf(given, taken)
    if (fault) throw new ConfigError(`xmpp.filters[${index}]: ${fault}`)
    const filter = given as XmppFilter
    taken.add(filter.id)
    return { id: filter.id, detector: filter, probability: filter.probability ?? 1, ban: true }
  })
  return [...builtIn, ...own].map((filter) => ({ ...filter, totals: { filtered: 0, spam: 0, failed: 0 } }))
}

function faultOf(filter: unknown, taken: ReadonlySet<string>): string | undefined {
  if (!isMap(filter) || typeof filter.id !== 'string' || !filter.id || typeof filter.isSpam !== 'function')
    return 'must be a filter, { id, probability, isSpam }, or a module with one as its default export'
  const { id, probability = 1 } = filter
  if (taken.has(id)) return `another filter has the id "${id}"`
  return typeof probability === 'number' && probability >= 0 && probability <= 1
    ? undefined
    : 'its probability must be from 0 to 1'
}
