import type { Alarm, CheckContext } from '../../core/check.js'
import { keyOf } from '../../lib/keyed-table.js'
import type { Device } from './device.js'

/** Keeps one alarm per device. It is raised when the first of its addresses storms, and closed when the last stops. */
export class Alarms {
  // Every alarm is held by a sender, so the size limit of the sender table also bounds this map.
  readonly #open = new Map<string, { readonly alarm: Alarm; holders: number }>()

  get size(): number {
    return this.#open.size
  }

  list(): Alarm[] {
    return Array.from(this.#open.values(), ({ alarm }) => alarm)
  }

  raise(sender: string, { identity, cause }: Device, context: CheckContext): Alarm {
    const raised = { source: keyOf(sender), ...identity, reason: cause.reason }
    if (!this.#open.has(keyFor(raised))) context.notify({ type: 'alarm-raised', ...raised })
    return this.hold({ ...raised, since: context.now })
  }

  /** Adds a holder to the device's open alarm. If there is none, opens the given alarm without a notice. */
  hold(alarm: Alarm): Alarm {
    const entry = this.#open.get(keyFor(alarm)) ?? { alarm, holders: 0 }
    this.#open.set(keyFor(alarm), entry)
    entry.holders++
    return entry.alarm
  }

  release(alarm: Alarm, context: CheckContext, time: number): void {
    const entry = this.#open.get(keyFor(alarm))
    if (!entry || --entry.holders > 0) return
    this.#open.delete(keyFor(alarm))
    // The notice names the address that raised the alarm, so that a receiver can pair the two notices.
    context.notify({ type: 'alarm-closed', ...alarm, time })
  }
}

function keyFor({ id, source }: Pick<Alarm, 'id' | 'source'>): string {
  return id === undefined ? `source ${source}` : `id ${id}`
}
