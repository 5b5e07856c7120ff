import { OpenBan } from '../../core/ban.js'
import type { Ban, CheckContext, Drop } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { type Ended, Intervals } from '../../core/intervals.js'
import { KeyedTable, keyOf, PINNED } from '../../core/keyed-table.js'
import { parseOptions } from '../../core/options.js'
import { SenderMap } from '../../core/sender-map.js'
import { SEVERITY_NAMES, severityOf } from '../../formats/priority.js'
import { type Alarm, Alarms } from './alarms.js'
import { type Device, resolveDevice } from './device.js'
import { addressesOf, devicesSchema, type ParsedStorm } from './options.js'
import type { StormCheck, StormDevice, StormRecord, StormStats } from './types.js'

interface Sender {
  messages: number
  /** Silent rounds left before the record goes. */
  life: number
  /** As of its last message. */
  device: Device
  storm: Episode | undefined
}

interface Episode {
  readonly source: string
  readonly since: number
  /** Under a policy that blocks. */
  readonly ban: OpenBan | undefined
  alarm: Alarm | undefined
}

const UNKNOWN_SENDER: Drop = { reason: 'the sender is not among the devices' }

export class Storm implements StormCheck {
  readonly name = 'storm'
  readonly #options: ParsedStorm
  readonly #leastSeverity: number
  readonly #unknownDevice: Device | undefined
  readonly #rounds: Intervals
  readonly #senders: KeyedTable<Sender>
  readonly #alarms = new Alarms()
  #devices: SenderMap<Device> | undefined

  constructor(options: ParsedStorm) {
    this.#options = options
    this.#leastSeverity = SEVERITY_NAMES.indexOf(options.storm_min_severity)
    this.#unknownDevice = options.unknown_senders === 'accept' ? resolveDevice({}, options) : undefined
    this.#rounds = new Intervals(options.storm_round_duration)
    this.#senders = new KeyedTable(options.max_sources, weigh)
    this.#useDevices(options.devices)
  }

  setDevices(devices: readonly StormDevice[]): void {
    this.#useDevices(parseOptions(devicesSchema, devices, ['devices']))
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    const { source } = event
    const device = this.#devices?.get(source) ?? this.#unknownDevice
    if (!device) return UNKNOWN_SENDER
    if (!(device.blocks || device.alarms) || severityOf(event) < this.#leastSeverity) return undefined

    const sender =
      this.#senders.get(source) ?? this.#senders.add(source, { messages: 0, life: 0, device, storm: undefined })
    if (!sender) return undefined
    sender.device = device
    if (++sender.messages > device.threshold && this.#options.react === 'immediate') {
      sender.storm ??= begin(source, device, context, context.now)
    }
    if (!sender.storm) return undefined

    if (device.blocks !== (sender.storm.ban !== undefined)) sender.storm = underNewPolicy(sender.storm, device, context)
    if (device.alarms) sender.storm.alarm ??= this.#alarms.hold(source, device, context)
    return sender.storm.ban?.drop()
  }

  tick(context: CheckContext): number {
    const ended = this.#rounds.advance(context.now)
    if (ended.count === 0) return this.#rounds.end
    const first = ended.at(1)
    this.#senders.sweep((sender, source) => this.#endRound(sender, source, context, first))
    if (ended.count > 1) this.#endSilentRounds(ended, context)
    return this.#rounds.end
  }

  *records(): Generator<StormRecord> {
    for (const [source, { messages, storm }] of this.#senders) yield { source, messages, storming: storm !== undefined }
  }

  *bans(): Generator<Ban> {
    for (const [, { storm }] of this.#senders) if (storm?.ban) yield storm.ban.describe()
  }

  stats(): StormStats {
    const { size, evicted, refused } = this.#senders
    return { sources: size, evicted, untracked: refused, alarms: this.#alarms.size }
  }

  #useDevices(devices: readonly StormDevice[]): void {
    const entries = devices.flatMap((own) => {
      const device = resolveDevice(own, this.#options)
      return addressesOf(own).map((address) => [address, device] as const)
    })
    this.#devices = entries.length > 0 ? new SenderMap(entries) : undefined
  }

  /** Returns whether the record lives on. */
  #endRound(sender: Sender, source: string, context: CheckContext, time: number): boolean {
    const { messages, device } = sender
    if (messages > device.threshold) sender.storm ??= begin(source, device, context, time)
    else if (messages < device.release) this.#calm(sender, context, time)
    sender.life = messages > 0 ? this.#options.storm_record_ttl : sender.life - 1
    sender.messages = 0
    return sender.life > 0
  }

  /** All at once, however many: the first of them ends every storm, and the rest only age the records. */
  #endSilentRounds(ended: Ended, context: CheckContext): void {
    const time = ended.at(2)
    this.#senders.sweep((sender) => {
      this.#calm(sender, context, time)
      sender.life -= ended.count - 1
      return sender.life > 0
    })
  }

  #calm(sender: Sender, context: CheckContext, time: number): void {
    const { storm } = sender
    if (!storm) return
    sender.storm = undefined
    announceEnd(storm, sender.device, context, time)
    if (storm.alarm) this.#alarms.release(storm.alarm, context, time)
  }
}

function weigh({ storm, messages, device }: Sender): number {
  // Over the threshold, the storm only waits for the round to end. Forgetting the sender would cancel it.
  return storm || messages > device.threshold ? PINNED : messages / (device.threshold + 1)
}

/** A storm that blocks is announced as a ban, like any other. */
function begin(sender: string, device: Device, context: CheckContext, since: number): Episode {
  const source = keyOf(sender)
  const details = { ...device.cause, ...device.identity }
  if (!device.blocks) context.notify({ type: 'storm-started', source, time: since, ...details })
  return {
    source,
    since,
    ban: device.blocks ? new OpenBan(source, details, context, since) : undefined,
    alarm: undefined,
  }
}

function announceEnd({ source, since, ban }: Episode, device: Device, context: CheckContext, time: number): void {
  if (ban) ban.lift(context, time)
  else context.notify({ type: 'storm-ended', source, time, ...device.identity, since })
}

function underNewPolicy(storm: Episode, device: Device, context: CheckContext): Episode {
  announceEnd(storm, device, context, context.now)
  return { ...begin(storm.source, device, context, context.now), alarm: storm.alarm }
}
