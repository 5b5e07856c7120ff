import type { CheckContext, Load } from '../../core/check.js'
import { type GuardEvent, scalarText } from '../../core/event.js'
import type { Peers } from '../../core/replication.js'
import {
  type BanDuration,
  DEFAULT_BAN_DURATION,
  DEFAULT_REMEMBER,
  Jail,
  type JailSettings,
} from '../../counting/jail.js'
import { JailCheck, timeOfAttempt } from '../../counting/jail-check.js'
import { DEFAULT_IPV6_PREFIX } from '../../counting/offender.js'
import { programLineOf } from '../../formats/program-line.js'
import { NumberedGroups } from '../../lib/numbered-groups.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import type { PresetName } from '../../presets/list.js'
import { PRESETS } from '../../presets/list.js'
import type { LinePattern, LogPatterns } from '../../presets/log-patterns.js'
import { Connections } from './connections.js'

export interface PresetSettings extends JailSettings {
  readonly name: PresetName
  readonly attempts: number
  /** Seconds. */
  readonly within: number
  readonly banDuration: BanDuration
  readonly shadow?: boolean | undefined
}

export const PRESET_DEFAULTS = {
  attempts: 5,
  within: 600,
  banDuration: DEFAULT_BAN_DURATION,
  remember: DEFAULT_REMEMBER,
  ipv6Prefix: DEFAULT_IPV6_PREFIX,
}

const BY_ADDRESS = 'failures'
const BY_USER = 'failures by user'
/** rsyslog's summary of repeats quotes the message. The summary of BSD's syslogd refers to the previous line. */
const QUOTING_SUMMARY = /^message repeated (\d{1,9}) times: \[ ?(.*?) ?\]$/s
const BARE_SUMMARY = /^(?:--- )?last message repeated (\d{1,9}) times?(?: ---)?$/

interface Match {
  readonly line: LinePattern
  readonly address: string
  readonly user: string
  readonly port: string | undefined
  readonly count: number
  readonly process: string | undefined
}

function matcherOf(line: LinePattern): (text: string, process: string | undefined) => Match | undefined {
  const groups = new NumberedGroups(line.pattern)
  const [address = 0, user = 0, port = 0, count = 0] = ['address', 'user', 'port', 'count'].map((name) =>
    groups.numberOf(name),
  )
  return (text, process) => {
    const found = groups.pattern.exec(text)
    if (!found) return undefined
    return {
      line,
      address: found[address] ?? '',
      user: found[user] ?? '',
      port: found[port],
      count: Number(found[count] ?? 1),
      process,
    }
  }
}

export function describePreset({ attempts, within, banDuration: { seconds = 0, growth } }: PresetSettings): string {
  const time = seconds > 0 ? `for ${formatDuration(seconds)}` : 'for ever'
  const again = seconds > 0 && growth > 1 ? `, and ${growth} times as long each further time` : ''
  return `bans an address at ${pluralize(attempts, 'failed attempt')} in ${formatDuration(within)}, ${time}${again}`
}

/** Bans the addresses that repeatedly fail to log in to one service. It never drops a line. */
export class Preset extends JailCheck {
  readonly name: PresetName
  readonly #settings: PresetSettings
  readonly #patterns: LogPatterns
  readonly #matchers: readonly ReturnType<typeof matcherOf>[]
  readonly #connections: Connections
  readonly #reason: string
  /** The match of the previous line, for a summary of repeats that does not quote it. */
  #previous: Match | undefined
  #previousSource = ''

  constructor(settings: PresetSettings) {
    super(new Jail(settings), settings.shadow)
    this.name = settings.name
    this.#settings = settings
    this.#patterns = PRESETS[settings.name]
    this.#matchers = this.#patterns.lines.map(matcherOf)
    this.#connections = new Connections(this.#patterns.lines)
    this.#reason = `${pluralize(settings.attempts, 'failed attempt')} in ${formatDuration(settings.within)}`
  }

  /** Reports only the given address. A list of top sources is of no use, because none exceeds a few attempts. */
  *loads(address = '', now = 0): Generator<Load> {
    const source = this.jail.offenderOf(address)
    const count = source === undefined ? 0 : this.jail.counters.get(BY_ADDRESS, source, now)
    if (source && count > 0)
      yield { source, count, limit: this.#settings.attempts, unit: 'failed attempts', per: this.#settings.within }
  }

  override replicate(peers: Peers): void {
    this.jail.counters.replicate(peers, (category, offender, failures, context) => {
      if (category === BY_ADDRESS && !this.jail.isBanned(offender)) this.#judge(offender, failures, context)
    })
  }

  protected override clean(now: number, share: number): void {
    super.clean(now, share)
    this.#connections.clean(now, share)
  }

  protected read(event: GuardEvent, context: CheckContext): undefined {
    const previous = this.#previous
    this.#previous = undefined
    if (this.#patterns.hint.test(event.data)) this.#readLine(event, context)
    else if (previous && event.data.includes('last message repeated')) this.#readSummary(previous, event, context)
  }

  #readLine(event: GuardEvent, context: CheckContext): void {
    const { programs, runsAsRoot } = this.#patterns
    const { program, pid, message } = programLineOf(event)
    if (program !== undefined && !programs.test(program)) return
    if (runsAsRoot && (scalarText(event.meta._UID) ?? '0') !== '0') return
    const summary = message.startsWith('message repeated') ? QUOTING_SUMMARY.exec(message.trimEnd()) : null
    const text = (summary?.[2] ?? message).trimEnd()
    for (const matcher of this.#matchers) {
      const match = matcher(text, pid)
      if (!match) continue
      this.#act(match, Number(summary?.[1] ?? 1), event, context)
      return
    }
  }

  #readSummary(previous: Match, event: GuardEvent, context: CheckContext): void {
    const { program, message } = programLineOf(event)
    const [, count] = BARE_SUMMARY.exec(message.trimEnd()) ?? []
    const sameHost = event.source.split('/', 1)[0] === this.#previousSource.split('/', 1)[0]
    if (count && sameHost && (program === undefined || this.#patterns.programs.test(program)))
      this.#act(previous, Number(count), event, context)
  }

  #act(match: Match, times: number, event: GuardEvent, context: CheckContext): void {
    const { line, address, user, port, count, process } = match
    const { jail } = this
    const { now } = context
    const offender = jail.offenderOf(address)
    if (offender === undefined) return
    this.noteMatch(now)
    this.#previous = match
    this.#previousSource = event.source
    // Attempts that are logged during a ban were already in progress, and must not count towards the next ban.
    if (jail.isBanned(offender) || jail.isExempt(address, offender, context)) return

    if (line.outcome === 'success') {
      const account = `${offender} ${user}`
      // Forgive only this user's failures: one valid account must not clear the guesses at other accounts.
      jail.counters.lower(BY_ADDRESS, offender, now, jail.counters.get(BY_USER, account, now))
      jail.counters.reset(BY_USER, account, now)
      return
    }
    const { connection } = this.#patterns
    const reported = times * count
    const key = (connection === 'process' && process) || `${address} ${port}`
    const attempts = connection ? this.#connections.countAttempts(key, address, port, line, reported, now) : reported
    if (attempts === 0) return

    const from = timeOfAttempt(event, now)
    const until = from + this.#settings.within
    if (!line.unknownUser) jail.counters.raise(BY_USER, `${offender} ${user}`, now, until, attempts)
    this.#judge(offender, jail.counters.raise(BY_ADDRESS, offender, now, until, attempts), context)
  }

  #judge(offender: string, failures: number, context: CheckContext): void {
    if (failures < this.#settings.attempts) return
    this.jail.counters.reset(BY_ADDRESS, offender, context.now)
    this.jail.ban(offender, { reason: this.#reason }, this.#settings.banDuration, context)
  }
}
