import type { Clock } from '../core/clock.js'
import type { Notice } from '../core/notice.js'
import type { NoticeCatalog } from '../explain/notices.js'
import { oneAtATime } from '../lib/one-at-a-time.js'
import { messageOf } from '../lib/text.js'
import { TimeSlicer } from '../lib/time-slicer.js'
import type { NotifierKind, OutgoingNotice } from '../notifiers/kind.js'
import type { RedisState } from '../state/redis/shared-state.js'
import type { StateOwner, StateWriter } from '../state/state-writer.js'
import type { Log } from './log.js'
import type { RunningOutput } from './output-set.js'
import { OutputSet } from './output-set.js'

/**
 * If the disk hangs, notices past this many are sent without being stored, so that they do not pile up. It is more than
 * the bans of a full check, which may all begin or end before the first of them is stored.
 */
const MAX_WAITING = 300_000
/** How many notices are handled without a pause, and logged in one write. */
const MAX_BATCH = 32

interface Dependencies {
  readonly stateWriter: Pick<StateWriter, 'touch' | 'flush'>
  readonly catalog: NoticeCatalog
  readonly log: Log
  readonly clock: Clock
  readonly redis: RedisState | undefined
}

/** Consecutive notices of one owner. */
interface Batch {
  readonly owner: StateOwner
  readonly notices: Notice[]
}

interface Reminder {
  readonly open: Iterable<Notice>
  /** The subjects of the notices since the reminder became due. It skips them, as they may not be stored yet. */
  readonly recent: Set<string>
}

const subjectOf = ({ pipeline, check, source }: Notice): string => `${String(pipeline)} ${check} ${source}`

/**
 * Sends notices to the log and the notifiers, after the change that they announce has been stored.
 * If several nodes detect the same change, only one of them sends its notice.
 */
export class NoticeDispatcher {
  readonly notifiers: OutputSet<OutgoingNotice, NotifierKind>
  /** Resolves when every notice announced so far has been logged and queued for the notifiers. */
  readonly settle = oneAtATime(() => this.#work())
  readonly #dependencies: Dependencies
  readonly #slicer = new TimeSlicer()
  readonly #batches: Batch[] = []
  /** The write that stores the latest change in `#batches`. */
  #stored: Promise<void> | undefined
  #dueReminder: Reminder | undefined
  #runningReminder: Reminder | undefined
  #waiting = 0

  constructor(dependencies: Dependencies) {
    this.notifiers = new OutputSet(dependencies.log)
    this.#dependencies = dependencies
  }

  announce(owner: StateOwner, notices: readonly Notice[]): void {
    if (notices.length === 0) return
    const { stateWriter } = this.#dependencies
    for (const notice of notices) {
      stateWriter.touch(owner, notice.source)
      this.#dueReminder?.recent.add(subjectOf(notice))
      this.#runningReminder?.recent.add(subjectOf(notice))
    }
    if (this.#waiting > MAX_WAITING) {
      this.#send(notices)
      return
    }
    for (const notice of notices) {
      const last = this.#batches.at(-1)
      if (last?.owner === owner && last.notices.length < MAX_BATCH) last.notices.push(notice)
      else this.#batches.push({ owner, notices: [notice] })
    }
    this.#waiting += notices.length
    this.#stored = stateWriter.flush()
    void this.settle()
  }

  /**
   * Resends the open bans and alarms. A queue under backpressure is skipped, because they would crowd out new notices.
   * `open` is read only if a notifier wants reminders.
   */
  remind(open: Iterable<Notice>): void {
    if (!this.notifiers.running.some(({ kind }) => kind.resendsOpen)) return
    this.#dueReminder = { open, recent: new Set() }
    void this.settle()
  }

  /** New notices wait during a reminder, so that the end of a ban is never followed by a reminder of it. */
  async #work(): Promise<void> {
    const batches = this.#batches.splice(0)
    this.#runningReminder = this.#dueReminder
    this.#dueReminder = undefined
    await this.#stored
    const count = batches.reduce((sum, { notices }) => sum + notices.length, 0)
    const claimed = await Promise.all(await this.#slicer.map(batches, (batch) => this.#claim(batch)))
    await this.#slicer.forEach(claimed, (notices) => this.#send(notices))
    this.#waiting -= count
    if (this.#runningReminder) await this.#resend(this.#runningReminder)
    this.#runningReminder = undefined
  }

  async #resend({ open, recent }: Reminder): Promise<void> {
    await this.#slicer.forEach(open, (notice) => {
      if (recent.has(subjectOf(notice))) return
      for (const notifier of this.notifiers.running)
        if (notifier.kind.resendsOpen && !notifier.queue.backpressure) this.#enqueue(notice, notifier)
    })
  }

  #claim({ owner, notices }: Batch): Notice[] | Promise<Notice[]> {
    return this.#dependencies.redis?.claim(owner.name, notices) ?? notices
  }

  #send(notices: readonly Notice[]): void {
    this.#dependencies.log.inOneWrite(() => {
      for (const notice of notices) {
        this.#log(notice)
        for (const notifier of this.notifiers.running) this.#enqueue(notice, notifier)
      }
    })
  }

  #log(notice: Notice): void {
    const { log, catalog } = this.#dependencies
    const { log: how } = catalog.typeOf(notice)
    if (how === undefined) log.notice(notice, catalog)
    else if (how === 'warning')
      log.warn(`${String(notice.pipeline)}: ${catalog.describe(notice)}`, `${notice.type} ${notice.rule}`)
    else if (!this.notifiers.running.some(({ kind }) => kind.deliversMessages))
      log.warn('a workflow has something to mail, but "notices" has no mail or webhook to take it', 'no mail')
  }

  #enqueue(notice: Notice, { encode, queue }: RunningOutput<NotifierKind, OutgoingNotice>): void {
    const { clock, catalog } = this.#dependencies
    try {
      const item = encode({ notice, now: clock.now(), catalog })
      if (typeof item === 'string') queue.lose(1, item)
      else if (item && queue.hasRoom()) queue.push(item)
      else if (item) queue.lose(1, 'its queue is full')
    } catch (error) {
      // A user's check may give a notice or a ban whose fields have the wrong types.
      queue.lose(1, `a notice from ${notice.check} is malformed: ${messageOf(error)}`)
    }
  }
}
