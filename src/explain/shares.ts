import type { Alarm, Load } from '../core/check.js'

/** The source of the notices that stand for all the trimmed sources that have no notices of their own. */
export const OTHER_SOURCES = '(others)'

/** A load whose `limit` is the source's current share of a budget. */
export interface ShareLoad extends Load {
  readonly budget: number
}

/** The alarm that is open while a source is being trimmed to its share. */
export interface Trimming extends Alarm {
  /** The type of the notice that opened the alarm. */
  readonly type: 'trimming-started'
  /** Events dropped so far. */
  readonly dropped: number
}

/** Says whether a load's limit is a share of a budget, or the whole budget. Undefined for a threshold. */
export function shareWord(load: Load | ShareLoad): 'share' | 'budget' | undefined {
  if (!('budget' in load)) return undefined
  return load.limit < load.budget ? 'share' : 'budget'
}

export function isTrimming<Item extends Alarm>(alarm: Item): alarm is Item & Trimming {
  return 'type' in alarm && alarm.type === 'trimming-started'
}
