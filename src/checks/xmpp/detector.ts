import type { AnyCounter } from '../../counting/counter.js'
import type { XmppFilter } from './types.js'

/** The logic of one filter, built in or a user's. */
export type Detector = Pick<XmppFilter, 'isSpam' | 'stats'>

/** A built-in filter that counts. Its counter is named after the filter. */
export interface CountingDetector extends Detector {
  readonly counter: AnyCounter
}
