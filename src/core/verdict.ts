import type { Meta } from './event.js'
import type { Notice } from './notice.js'

/** What checks can add to a verdict. A check with fields of its own declares them in its findings.ts. */
export interface Findings {
  /** Values that a check extracted from the event, such as those that a workflow saved. */
  readonly fields?: Meta
  /** Why the verdict may be incomplete, such as a storage that did not answer. */
  readonly warnings?: readonly string[]
}

interface Judged extends Findings {
  readonly source: string
  /** The notices about any source since the previous verdict. Absent if there are none. */
  notices?: readonly Notice[]
}

export interface PassVerdict extends Judged {
  readonly action: 'pass'
  /** Why a check in shadow mode would have dropped the event. */
  readonly shadow?: Pick<DropVerdict, 'check' | 'rule' | 'reason'>
  readonly check?: undefined
  readonly rule?: undefined
  readonly reason?: undefined
}

export interface DropVerdict extends Judged {
  readonly action: 'drop'
  readonly shadow?: undefined
  readonly check: string
  readonly rule?: string
  readonly reason: string
}

export type Verdict = PassVerdict | DropVerdict
