/** What a check says has happened to a source. The guard adds the check's name and the time. */
export interface NoticeInput {
  /** `banned`, `unbanned`, `storm-started`, `storm-ended`, `alarm-raised`, `alarm-closed`, `check-failed`, or a check's own. */
  readonly type: string
  readonly source: string
  /** Unix seconds. */
  readonly time?: number
  readonly rule?: string
  readonly reason?: string
  /** On a notice that ends something: when it began. */
  readonly since?: number
  /** On `banned`: when the ban will end, if that is known. */
  readonly until?: number
  /** On `unbanned`: the events that the ban dropped. */
  readonly dropped?: number
  /** On `unbanned` and `storm-ended`: the first few events of the flood. */
  readonly samples?: readonly string[]
  /** Set when the check or the guard is in shadow, so that nothing was dropped. */
  readonly shadow?: boolean
  readonly [detail: string]: unknown
}

export interface Notice extends NoticeInput {
  readonly time: number
  readonly check: string
}

/** A line of the tables in a `daily-report` notice. */
export interface ReportRow {
  readonly message: string
  readonly count: number
  /** In the machine's time zone. */
  readonly times: readonly string[]
}
