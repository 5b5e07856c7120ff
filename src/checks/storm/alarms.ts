import type { CheckContext } from '../../core/check.js'
import { keyOf } from '../../core/keyed-table.js'
import type { Device } from './device.js'

export interface Alarm {
  readonly key: string
  readonly source: string
  readonly device: Device
  readonly since: number
  holders: number
}

/** One alarm for each device: raised by the first of its addresses to storm, closed by the last to calm down. */
export class Alarms {
  // Every alarm is held by a record, so the table of records bounds this too.
  readonly #open = new Map<string, Alarm>()

  get size(): number {
    return this.#open.size
  }

  hold(sender: string, device: Device, context: CheckContext): Alarm {
    const source = keyOf(sender)
    const key = device.identity.id === undefined ? `source ${source}` : `id ${device.identity.id}`
    let alarm = this.#open.get(key)
    if (!alarm) {
      alarm = { key, source, device, since: context.now, holders: 0 }
      this.#open.set(key, alarm)
      context.notify({ type: 'alarm-raised', source, ...device.identity, ...device.cause })
    }
    alarm.holders++
    return alarm
  }

  release(alarm: Alarm, context: CheckContext, time: number): void {
    if (--alarm.holders > 0) return
    const { key, source, device, since } = alarm
    this.#open.delete(key)
    // Under the address that raised it, so that a receiver can pair the two notices.
    context.notify({ type: 'alarm-closed', source, time, ...device.identity, since })
  }
}
