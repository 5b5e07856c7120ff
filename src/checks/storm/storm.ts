import { BanRecord } from '../../core/ban-record.js'
import type { Alarm, Ban, CheckContext, Drop, Load, SavedSource } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import type { Peers } from '../../core/replication.js'
import type { JudgesUnread, Ruling } from '../../core/unread.js'
import { FixedWindowCounter } from '../../counting/fixed-window-counter.js'
import type { Ended, Intervals } from '../../counting/intervals.js'
import { SEVERITY_NAMES, severityOf } from '../../formats/priority.js'
import { isInSubtree, trapOidOf } from '../../formats/snmp/oids.js'
import type { KeyedTable } from '../../lib/keyed-table.js'
import { SenderMap } from '../../lib/sender-map.js'
import { parseOptions } from '../../options/schemas.js'
import { Alarms } from './alarms.js'
import { type Device, resolveDevice } from './device.js'
import { addressesOf, devicesSchema, type ParsedStorm } from './options.js'
import { beginStorm, type SavedSender, type Sender, savedFormOf, stormUnder, weigh } from './sender.js'
import type { StormCheck, StormDevice, StormRecord, StormStats } from './types.js'

const UNKNOWN_SENDER: Drop = { reason: 'the sender is not among the devices' }

export class Storm implements StormCheck, JudgesUnread {
  readonly name = 'storm'
  readonly shadow: boolean | undefined
  readonly #options: ParsedStorm
  readonly #leastSeverity: number
  readonly #unknownDevice: Device | undefined
  readonly #counter: FixedWindowCounter<Sender>
  readonly #rounds: Intervals
  readonly #senders: KeyedTable<Sender>
  readonly #alarms = new Alarms()
  #devices: SenderMap<Device> | undefined

  constructor(options: ParsedStorm) {
    this.shadow = options.shadow
    this.#options = options
    this.#leastSeverity = SEVERITY_NAMES.indexOf(options.storm_min_severity)
    this.#unknownDevice = options.unknown_senders === 'accept' ? resolveDevice({}, options) : undefined
    this.#counter = new FixedWindowCounter('rounds', {
      seconds: options.storm_round_duration,
      capacity: options.max_sources,
      weigh,
      entryOf: (source) => {
        const device = this.#deviceOf(source)
        return device && this.#senderOf(source, device)
      },
      onRemoteCount: (sender, { key, amount }, context) => {
        const { threshold } = sender.device
        this.#reactImmediately(sender, key, context)
        if (sender.count > threshold && sender.count - amount <= threshold) this.#counter.broadcast(key)
      },
    })
    this.#rounds = this.#counter.windows
    this.#senders = this.#counter.entries
    this.#useDevices(options.devices)
  }

  setDevices(devices: readonly StormDevice[]): void {
    this.#useDevices(parseOptions(devicesSchema, devices, ['devices']))
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    const { source } = event
    const device = this.#devices?.covering(event) ?? this.#unknownDevice
    if (!device) return UNKNOWN_SENDER
    if (!(device.blocks || device.alarms) || this.#isExempt(event)) return undefined

    const sender = this.#senderOf(source, device)
    if (!sender) return undefined
    if (!event.backlog) this.#count(sender, source, 1, context)
    return this.#stormOf(sender, source, context)?.add(event)
  }

  rulingOn(source: string): Ruling | undefined {
    const device = this.#deviceOf(source)
    if (!device) return { drop: UNKNOWN_SENDER, fromSeverity: 0 }
    if (this.#options.exempt_oids) return undefined
    const storm = device.blocks ? this.#senders.get(source)?.storm?.state : undefined
    return { drop: storm?.blocked ? storm.cause : undefined, fromSeverity: this.#leastSeverity }
  }

  countUnread(source: string, count: number, context: CheckContext): void {
    const sender = this.#countedSender(source)
    if (!sender) return
    const beforeStorm = sender.storm ? 0 : Math.max(0, sender.device.threshold - sender.count)
    this.#count(sender, source, count, context)
    this.#stormOf(sender, source, context)?.addUnread(count - beforeStorm)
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
    for (const [source, { count: messages, storm }] of this.#senders)
      yield { source, messages, storming: storm !== undefined }
  }

  *loads(only?: string): Generator<Load> {
    const per = this.#options.storm_round_duration
    for (const [source, { count, device, storm }] of this.#senders.select(only)) {
      const ends = storm && this.#rounds.end + (count < device.release ? 0 : per)
      const { rule } = device.cause
      if (count > 0 || storm)
        yield {
          source,
          ...(rule !== undefined && { rule }),
          count,
          limit: device.threshold,
          unit: 'messages',
          per,
          ends,
        }
    }
  }

  *bans(): Generator<Ban> {
    for (const [, { storm }] of this.#senders) if (storm?.state.blocked) yield storm.asBan()
  }

  alarms(): Alarm[] {
    return this.#alarms.list()
  }

  unban(source: string, context: CheckContext): boolean {
    const sender = this.#senders.get(source)
    const storming = sender?.storm !== undefined
    if (sender) this.#endStorm(sender, context, context.now)
    this.#counter.reset(source)
    return storming
  }

  *save(only?: string): Generator<SavedSource> {
    for (const [source, sender] of this.#senders.select(only)) {
      const held = sender.storm !== undefined
      // A sender with no storm and no message in this round is equivalent to an unknown one, so it is not saved.
      if (held || sender.count > 0) yield { source, held, state: savedFormOf(sender) }
    }
  }

  restore({ source, state }: SavedSource, context: CheckContext): void {
    const saved = state as SavedSender
    const { messages, previous = 0, life, storm, alarm } = saved
    const device = this.#deviceOf(source) ?? resolveDevice({ storm_policy: 'D' }, this.#options)
    const continued = stormUnder(device, saved)
    const sender = {
      count: messages,
      previous,
      life,
      device,
      storm: storm && new BanRecord(continued ?? storm),
      alarm: alarm && this.#alarms.hold(alarm),
    }
    this.#senders.delete(source)
    if (!(device.blocks || device.alarms) || !this.#senders.add(source, sender) || !continued)
      this.#endStorm(sender, context, context.now)
  }

  replicate(peers: Peers): void {
    this.#counter.replicate(peers)
  }

  mergeBan({ source, state }: SavedSource): void {
    const { previous = 0, life, alarm } = state as SavedSender
    const sender = this.#countedSender(source)
    const storm = sender && stormUnder(sender.device, state as SavedSender)
    if (!storm) return
    sender.life = Math.max(sender.life, life)
    sender.previous = Math.max(sender.previous, previous)
    sender.storm = BanRecord.earlierOf(sender.storm, storm)
    sender.alarm ??= alarm && this.#alarms.hold(alarm)
  }

  stats(): StormStats {
    const { size, evicted, refused } = this.#senders
    return { sources: size, evicted, untracked: refused, alarms: this.#alarms.size }
  }

  /** Returns undefined if the source's policy neither blocks nor raises an alarm. */
  #countedSender(source: string): Sender | undefined {
    const device = this.#deviceOf(source)
    return device && (device.blocks || device.alarms) ? this.#senderOf(source, device) : undefined
  }

  #senderOf(source: string, device: Device): Sender | undefined {
    const sender =
      this.#senders.get(source) ??
      this.#senders.add(source, { count: 0, previous: 0, life: 0, device, storm: undefined, alarm: undefined })
    if (sender) sender.device = device
    return sender
  }

  #isExempt(event: GuardEvent): boolean {
    if (severityOf(event) < this.#leastSeverity) return true
    const roots = this.#options.exempt_oids
    const oid = roots && trapOidOf(event)
    return oid !== undefined && roots?.some((root) => isInSubtree(oid, root)) === true
  }

  #count(sender: Sender, source: string, messages: number, context: CheckContext): void {
    this.#counter.addTo(sender, source, messages)
    this.#reactImmediately(sender, source, context)
    // Share the count with every node, or a node that the storm does not reach would end it.
    if (sender.count > sender.device.threshold || sender.storm) this.#counter.broadcast(source)
  }

  /** Returns the storm that a new message belongs to, after applying the device's current policy to it. */
  #stormOf(sender: Sender, source: string, context: CheckContext): BanRecord | undefined {
    const { device } = sender
    if (!sender.storm) return undefined
    if (device.blocks !== sender.storm.state.blocked) {
      sender.storm.end(context)
      sender.storm = beginStorm(source, device, context, context.now)
    }
    if (device.alarms) sender.alarm ??= this.#alarms.raise(source, device, context)
    return sender.storm
  }

  #reactImmediately(sender: Sender, source: string, context: CheckContext): void {
    if (sender.count > sender.device.threshold && this.#options.react === 'immediate')
      sender.storm ??= beginStorm(source, sender.device, context, context.now)
  }

  #deviceOf(source: string): Device | undefined {
    return this.#devices?.get(source) ?? this.#unknownDevice
  }

  #useDevices(devices: readonly StormDevice[]): void {
    const entries = devices.flatMap((own) => {
      const device = resolveDevice(own, this.#options)
      return addressesOf(own).map((address) => [address, device] as const)
    })
    this.#devices = entries.length > 0 ? new SenderMap(entries) : undefined
  }

  /** Ends the round for one sender, and returns whether to keep the sender's record. */
  #endRound(sender: Sender, source: string, context: CheckContext, time: number): boolean {
    const { count: messages, device } = sender
    if (messages > device.threshold) sender.storm ??= beginStorm(source, device, context, time)
    else if (messages < device.release) this.#endStorm(sender, context, time)
    sender.life = messages > 0 ? this.#options.storm_record_ttl : sender.life - 1
    sender.previous = messages
    sender.count = 0
    return sender.life > 0
  }

  /** Ends any number of empty rounds in one step: the first ends every storm, and the rest only age the records. */
  #endSilentRounds(ended: Ended, context: CheckContext): void {
    const time = ended.at(2)
    this.#senders.sweep((sender) => {
      this.#endStorm(sender, context, time)
      sender.previous = 0
      sender.life -= ended.count - 1
      return sender.life > 0
    })
  }

  #endStorm(sender: Sender, context: CheckContext, time: number): void {
    sender.storm?.end(context, time)
    if (sender.alarm) this.#alarms.release(sender.alarm, context, time)
    sender.storm = undefined
    sender.alarm = undefined
  }
}
