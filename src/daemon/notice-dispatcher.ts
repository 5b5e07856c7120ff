import type { Clock } from '../core/clock.js'
import type { Notice } from '../core/notice.js'
import type { NoticeCatalog } from '../explain/notices.js'
import { messageOf } from '../lib/text.js'
import type { NotifierKind, OutgoingNotice } from '../notifiers/kind.js'
import type { RedisState } from '../state/redis/shared-state.js'
import type { StateOwner, StateWriter } from '../state/state-writer.js'
import type { Log } from './log.js'
import type { RunningOutput } from './output-set.js'
import { OutputSet } from './output-set.js'

/** If the disk hangs, notices past this many are sent without being stored, so that they do not pile up. */
const MAX_WAITING = 100_000

interface Dependencies {
  readonly stateWriter: Pick<StateWriter, 'touch' | 'flush'>
  readonly catalog: NoticeCatalog
  readonly log: Log
  readonly clock: Clock
  readonly redis: RedisState | undefined
}

/**
 * Sends notices to the log and the notifiers, after the change that they announce has been stored.
 * If several nodes detect the same change, only one of them sends its notice.
 */
export class NoticeDispatcher {
  readonly notifiers: OutputSet<OutgoingNotice, NotifierKind>
  readonly #dependencies: Dependencies
  #waiting = 0

  constructor(dependencies: Dependencies) {
    this.notifiers = new OutputSet(dependencies.log)
    this.#dependencies = dependencies
  }

  announce(owner: StateOwner, notices: readonly Notice[]): void {
    if (notices.length === 0) return
    const { stateWriter, redis } = this.#dependencies
    for (const { source } of notices) stateWriter.touch(owner, source)
    const send = (claimed: readonly Notice[]): void => {
      this.#waiting -= notices.length
      for (const notice of claimed) {
        this.#log(notice)
        for (const notifier of this.notifiers.running) this.#enqueue(notice, notifier)
      }
    }
    this.#waiting += notices.length
    if (this.#waiting - notices.length > MAX_WAITING) send(notices)
    else
      void stateWriter
        .flush()
        .then(() => redis?.claim(owner.name, notices) ?? notices)
        .then(send)
  }

  /**
   * Resends the open bans and alarms. A queue under backpressure is skipped, because they would crowd out new notices.
   */
  remind(open: () => readonly Notice[]): void {
    const notifiers = this.notifiers.running.filter(({ kind }) => kind.resendsOpen)
    if (notifiers.length === 0) return
    for (const notice of open())
      for (const notifier of notifiers) if (!notifier.queue.backpressure) this.#enqueue(notice, notifier)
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
