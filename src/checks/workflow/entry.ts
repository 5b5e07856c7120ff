import type { Drop } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import type { Zone } from '../../formats/time/zone.js'
import { PythonDateTime } from './python/values.js'
import type { WorkflowEntry } from './types.js'

/** Pyruse reads these journal fields as numbers, but `journalctl` writes them as text. */
const NUMERIC = new Set([
  ...['PRIORITY', 'SYSLOG_FACILITY', 'SYSLOG_PID', 'ERRNO', 'EXIT_STATUS', 'CODE_LINE', 'LEADER', 'SESSION_ID'],
  ...['_PID', '_UID', '_GID', '_AUDIT_SESSION', '_AUDIT_LOGINUID', '_SYSTEMD_SESSION', '_SYSTEMD_OWNER_UID'],
  ...['COREDUMP_PID', 'COREDUMP_UID', 'COREDUMP_GID', 'COREDUMP_SIGNAL', 'COREDUMP_SESSION'],
])
const TIMES = new Set(['__REALTIME_TIMESTAMP', '_SOURCE_REALTIME_TIMESTAMP'])

/** Maps journal fields to syslog fields, so that a workflow written for the journal also works on syslog. */
const FROM_SYSLOG = new Map(
  Object.entries({
    SYSLOG_IDENTIFIER: 'program',
    SYSLOG_PID: 'pid',
    SYSLOG_FACILITY: 'facility',
    PRIORITY: 'severity',
    _PID: 'pid',
    _HOSTNAME: 'host',
  }),
)

export class Entry implements WorkflowEntry {
  readonly source: string
  readonly event: GuardEvent
  saved: Map<string, unknown> | undefined
  drop: Drop | undefined
  readonly #now: number
  readonly #zone: Zone

  constructor(event: GuardEvent, now: number, zone: Zone) {
    this.source = event.source
    this.event = event
    this.#now = now
    this.#zone = zone
  }

  readonly get = (field: string): unknown => {
    if (this.saved?.has(field)) return this.saved.get(field)
    const { event } = this
    if (field === 'MESSAGE') return event.message ?? (event.data || (event.meta.MESSAGE ?? ''))
    const value = Object.hasOwn(event.meta, field) ? event.meta[field] : this.#fromSyslog(field)
    if (TIMES.has(field)) return this.#moment(field, value)
    return typeof value === 'string' && NUMERIC.has(field) && /^-?\d{1,15}$/.test(value) ? Number(value) : value
  }

  set(field: string, value: unknown): void {
    this.saved ??= new Map()
    this.saved.set(field, value)
  }

  #fromSyslog(field: string): unknown {
    const name = FROM_SYSLOG.get(field)
    return name && this.event.message !== undefined ? this.event.meta[name] : undefined
  }

  /** Journal timestamps are in microseconds. An event without one gets the time at which it is checked. */
  #moment(field: string, value: unknown): unknown {
    if (value === undefined)
      return field === '__REALTIME_TIMESTAMP' ? new PythonDateTime(this.#now, this.#zone) : undefined
    return /^\d{1,17}$/.test(String(value)) ? new PythonDateTime(Number(value) / 1e6, this.#zone) : value
  }
}
