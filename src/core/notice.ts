/** A check's report of something that happened to a source. The guard adds the check's name and the time. */
export interface NoticeInput {
  /**
   * `banned`, `unbanned`, `storm-started`, `storm-ended`, `alarm-raised`, `alarm-closed`, `check-failed`, or a type
   * that the check defines.
   */
  readonly type: string
  readonly source: string
  /** Unix seconds. */
  readonly time?: number
  readonly rule?: string
  readonly reason?: string
  /** On a notice that ends a ban, a storm or an alarm: when it began. */
  readonly since?: number
  /** On `banned`: when the ban will end, if that is known. */
  readonly until?: number
  /** On `unbanned`: the number of events that the ban dropped. */
  readonly dropped?: number
  /** On `unbanned` and `storm-ended`: the first few events of the flood. */
  readonly samples?: readonly string[]
  /** Set when the check or the guard is in shadow mode, which means that nothing was dropped. */
  readonly shadow?: boolean
  readonly [detail: string]: unknown
}

export interface Notice extends NoticeInput {
  readonly time: number
  readonly check: string
}

export interface Email {
  readonly subject: string
  readonly text: string
  readonly html?: string
}

/** Several nodes can detect the same change. This rule lets only the first of them send the notice. */
export interface ClaimRule {
  /** The notices that begin and end the same thing share a topic. It is part of a Redis key. */
  readonly topic: string
  readonly begins: boolean
  /** How long Redis remembers that the notice was sent. */
  readonly seconds: number
}

/** How notices of one type are worded and delivered. */
export interface NoticeType {
  /** One line for logs, reports and alerts. The default names the type, the source and the cause. */
  describe?(notice: Notice): string
  readonly once?: ClaimRule
  /** `warning` logs the notice as a rate-limited warning. `never` sends it only to the notifiers. */
  readonly log?: 'warning' | 'never'
  /** The line to write in place of the usual one when the daemon logs to the systemd journal. */
  journalLine?(notice: Notice): string
  /** The mail to send in place of the usual one. */
  email?(notice: Notice, reportSubject: string): Email
  /** Names the action that the notice requests, such as `mail`. A replay reports how many such actions it skipped. */
  readonly actionNoun?: string
}

/** Notice types, by the `type` of their notices. */
export type NoticeTypes = Readonly<Record<string, NoticeType>>

export const claimStart = (topic: string, seconds = 30 * 86_400): ClaimRule => ({ topic, begins: true, seconds })
export const claimEnd = (topic: string): ClaimRule => ({ topic, begins: false, seconds: 3600 })
