import type { AnyCounter } from '../../counting/counter.js'
import type { XmppFilter } from './types.js'

/** The logic of one filter, built-in or user-defined. */
export type Detector = Pick<XmppFilter, 'isSpam' | 'stats'>

/** A built-in filter that has a counter. The counter is named after the filter. */
export interface CountingDetector extends Detector {
  readonly counter: AnyCounter
}
