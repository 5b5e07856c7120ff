import { BanRecord, type SavedBanRecord } from '../../core/ban-record.js'
import type { Alarm, CheckContext } from '../../core/check.js'
import type { WindowEntry } from '../../counting/fixed-window-counter.js'
import { PINNED } from '../../lib/keyed-table.js'
import type { Device } from './device.js'

export interface Sender extends WindowEntry {
  /** The number of messages in the previous round. */
  previous: number
  /** How many more rounds without a message before the sender is forgotten. The name is part of the stored format. */
  life: number
  /** The settings that applied to the sender's last message. */
  device: Device
  storm: BanRecord | undefined
  alarm: Alarm | undefined
}

export interface SavedSender extends Pick<Sender, 'life' | 'alarm'> {
  readonly messages: number
  /** Saved only during a storm, and not by version 0.1. */
  readonly previous?: number
  readonly storm: SavedBanRecord | undefined
}

export function savedFormOf({ count: messages, previous, life, storm, alarm }: Sender): SavedSender {
  return { messages, ...(storm && previous > 0 && { previous }), life, storm: storm?.state, alarm }
}

/**
 * Returns a saved storm as it continues under the device's current settings. If the threshold has changed, the storm
 * continues only if this round or the previous one exceeds the new threshold.
 */
export function stormUnder(device: Device, { messages, previous = 0, storm }: SavedSender): SavedBanRecord | undefined {
  if (!storm || storm.cause.reason === device.cause.reason) return storm
  return Math.max(messages, previous) > device.threshold
    ? { ...storm, cause: { ...storm.cause, ...device.cause } }
    : undefined
}

export function weigh({ storm, count: messages, device }: Sender): number {
  // A sender over the threshold starts a storm when the round ends. Evicting the sender would cancel that storm.
  return storm || messages > device.threshold ? PINNED : messages / (device.threshold + 1)
}

export function beginStorm(
  source: string,
  { cause, identity, blocks }: Device,
  context: CheckContext,
  since: number,
): BanRecord {
  return BanRecord.begin(source, { ...cause, ...identity }, context, { since, blocked: blocks })
}
