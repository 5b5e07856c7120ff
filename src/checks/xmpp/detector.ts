import type { Peers } from '../../core/replication.js'
import type { KeyedTable } from '../../lib/keyed-table.js'
import type { XmppFilter } from './types.js'

export interface Detector extends Pick<XmppFilter, 'isSpam' | 'stats'> {
  /** What it remembers, in a form that JSON can hold. */
  readonly table?: Pick<KeyedTable<unknown>, 'size' | 'select' | 'delete' | 'add'>
  replicate?(peers: Peers, id: string): void
  /** For a sender who is unbanned. */
  forget?(sender: string): void
}
