import { roughDuration } from '../../explain/wording.js'
import type { SyslogMessage } from '../../formats/syslog/message.js'
import { TimeReader } from '../../formats/time/time-reader.js'
import { Zone } from '../../formats/time/zone.js'
import { KeyedTable } from '../../lib/keyed-table.js'

const TOLERATED_SECONDS = 600
const MILLISECONDS_BETWEEN_SAMPLES = 1000

/** Warns once per sender whose timestamps are far from the arrival time, which suggests a wrong clock or time zone. */
export class ClockSkewMonitor {
  readonly #warn: (warning: string) => void
  readonly #zone = new Zone()
  readonly #warned = new KeyedTable<true>(10_000)
  #throttled = false

  constructor(warn: (warning: string) => void) {
    this.#warn = warn
  }

  /** Examines at most one message per second, so that the messages of a storm need not be decoded. */
  sample(message: SyslogMessage): void {
    if (!this.#throttled) this.#examine(message)
  }

  #examine(message: SyslogMessage): void {
    this.#throttled = true
    setTimeout(() => {
      this.#throttled = false
    }, MILLISECONDS_BETWEEN_SAMPLES).unref()
    const now = Date.now() / 1000
    const { source, meta } = message
    const ahead = (new TimeReader({ zone: this.#zone, writtenAt: now }).ofValue(meta.time) ?? now) - now
    if (Math.abs(ahead) <= TOLERATED_SECONDS || this.#warned.get(source)) return
    this.#warned.add(source, true)
    const off = `${roughDuration(Math.abs(ahead))} ${ahead > 0 ? 'after' : 'before'}`
    this.#warn(
      `${source} stamps its messages ${off} they arrive; check its clock and zone. They are counted at arrival`,
    )
  }
}
