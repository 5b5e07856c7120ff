import { BlockFile, type Entry, entriesOf, isBlock, type Value } from '../../importing/block-file.js'
import type { Imported } from '../../importing/importer.js'
import { ConfigError } from '../../lib/problem.js'
import { nearestSpelling } from '../../lib/spelling.js'
import { type FILTER_SCHEMAS, MISSPELT_FILTER, xmppSchema } from './options.js'
import { evaluate } from './tdsl-value.js'

type FilterId = keyof typeof FILTER_SCHEMAS
type Options = Record<string, unknown>

/** For each filter, maps Tigase's option names to the names of their Java fields. */
const OPTIONS: Readonly<Record<FilterId, Readonly<Record<string, string>>>> = {
  'message-same-long-body': {
    'body-size': 'longMessageSize',
    'number-limit': 'messageNumberLimit',
    'counter-size-limit': 'messageCounterSizeLimit',
    'skip-otr-check': 'skipOtrCheck',
    'skip-check-rules': 'skipMatchers',
  },
  'message-error-ensure-error-child': {},
  'muc-message-ensure-to-full-jid': {},
  'presence-subscribe': { 'limit-per-minute': 'numberOfAllowedRequestsPerMinute' },
  'presence-subscribe-outgoing': { 'limit-per-minute': 'numberOfAllowedRequestsPerMinute' },
  'known-spammers': {
    'ban-time': 'banTime',
    'cache-time': 'cacheTime',
    'disable-account': 'disableAccount',
    'print-spammers': 'printSpammers',
    'print-spammers-frequency': 'printSpammersFrequency',
    report_probability: 'reportedSpammerProbability',
  },
}
const FILTERS = Object.keys(OPTIONS) as FilterId[]
const FLAGS = ['skip-otr-check', 'disable-account', 'print-spammers']
const DOMAIN_KEYS = ['default-virtual-host', 'virtual-hosts', 'virt-hosts']

/** Converts a whole config.tdsl, or any part of it down to one filter's block. */
export function importTigase(name: string, bytes: Buffer): Imported {
  const file = new BlockFile(name, bytes, false)
  return { config: new Conversion(file).config(), notes: file.notes }
}

/** If a key is repeated, its last value wins. Blocks with the same name are merged instead. */
const lastOf = (entries: readonly Entry[], ...keys: string[]): Entry | undefined =>
  entries.findLast(({ key }) => keys.includes(key.replace(/^--/, '')))
const wordsOf = (value: Value = ''): string[] =>
  [value].flat().flatMap((each) => (typeof each === 'string' ? (each.match(/[^\s,]+/g) ?? []) : []))

class Conversion {
  readonly #file: BlockFile

  constructor(file: BlockFile) {
    this.#file = file
  }

  config(): Options {
    const { entries: top, name } = this.#file
    const outer = [...top, ...top.filter(({ key }) => key === 'sess-man').flatMap(entriesOf)]
    const blocks = outer.filter(({ key }) => key === 'spam-filter')
    const inside =
      blocks.length > 0 ? blocks.flatMap(entriesOf) : top.filter(({ key }) => key === MISSPELT_FILTER || key in OPTIONS)
    const logs = top.some(({ key, value }) => /^(--)?debug$/.test(key) && wordsOf(value).includes('spam'))
    if (blocks.length === 0 && inside.length === 0 && !logs && !lastOf(top, 'sess-man'))
      throw new ConfigError(`${name}: it has no sess-man and no spam-filter`)
    const inputs = [{ xmpp: {} }]
    if (this.#isOff(blocks, outer, 'spam-filter')) {
      this.#file.notes.push(`${name}: spam-filter is switched off, so nothing is checked`)
      return { inputs, checks: [] }
    }
    const domains = [...new Set(DOMAIN_KEYS.flatMap((key) => wordsOf(lastOf(top, key)?.value)))]
    const returnError = lastOf([...outer, ...inside], 'return-error', 'returnError')
    const xmpp = {
      local_domains: domains.length > 0 ? domains : undefined,
      'return-error': returnError && this.#isTrue(returnError),
      log_dropped: logs || undefined,
      ...this.#filters(inside, outer),
    }
    return { inputs, checks: [{ xmpp }] }
  }

  #filters(inside: readonly Entry[], outer: readonly Entry[]): Options {
    const named = inside.map((entry) => {
      if (entry.key !== MISSPELT_FILTER) return entry
      this.#file.note(entry, 'read as "presence-subscribe"; Tigase ignores it under this spelling')
      return { ...entry, key: 'presence-subscribe' }
    })
    const inheritable = FILTERS.flatMap((id) => Object.keys(OPTIONS[id]))
    this.#noteOthers(named, [...FILTERS, ...inheritable, 'return-error', 'returnError'])
    const filters = FILTERS.flatMap((id): [string, unknown][] => {
      const blocks = named.filter(({ key }) => key === id)
      if (this.#isOff(blocks, named, id)) return [[id, false]]
      const declared =
        blocks.some(({ args }) => args) ||
        wordsOf(lastOf(named, 'beans')?.value).some((bean) => bean.replace(/^\+/, '') === id)
      if (!declared && id === 'presence-subscribe-outgoing') return []
      if (!declared && id === 'muc-message-ensure-to-full-jid')
        this.#file.notes.push(`${this.#file.name}: ${id} is on here, as in Tigase's guide; Tigase itself ships it off`)
      const options = this.#options(id, blocks.flatMap(entriesOf), [...outer, ...named])
      return declared || Object.keys(options).length > 0 ? [[id, options]] : []
    })
    return Object.fromEntries(filters)
  }

  #options(id: FilterId, own: readonly Entry[], around: readonly Entry[]): Options {
    this.#noteOthers(own, Object.entries(OPTIONS[id]).flat())
    const options = Object.entries(OPTIONS[id]).flatMap(([key, field]) => {
      const entry = lastOf(own, key, field) ?? lastOf(around, key)
      const value = entry && (FLAGS.includes(key) ? this.#isTrue(entry) : this.#valueOf(entry))
      if (!entry || value === undefined) return []
      this.#file.read(entry, xmppSchema, { [id]: { [key]: value } })
      return [[key, value]]
    })
    return Object.fromEntries(options)
  }

  #isOff(blocks: readonly Entry[], beside: readonly Entry[], id: string): boolean {
    const active = lastOf(
      blocks.flatMap((block) => [...entriesOf(block), ...(block.args ?? [])]),
      'active',
    )
    return active ? !this.#isTrue(active) : wordsOf(lastOf(beside, 'beans')?.value).includes(`-${id}`)
  }

  #isTrue(entry: Entry): boolean {
    return /^(true|yes|on|1)$/i.test(String(this.#valueOf(entry)))
  }

  #valueOf(entry: Entry): unknown {
    const { value } = entry
    if (isBlock(value)) throw this.#file.refusal(entry, 'must be a value, not a block')
    return typeof value === 'string' ? evaluate(value, (message) => this.#file.note(entry, message)) : value
  }

  #noteOthers(entries: readonly Entry[], known: readonly string[]): void {
    for (const entry of entries.filter(({ key }) => !['active', 'beans', ...known].includes(key))) {
      const nearest = nearestSpelling(entry.key, known)
      const advice = entry.args
        ? '; a filter of your own goes under "filters", as a module'
        : nearest
          ? `; did you mean "${nearest}"?`
          : ''
      this.#file.note(entry, `not carried over${advice}`)
    }
  }
}
