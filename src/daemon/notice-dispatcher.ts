import type { Clock } from '../core/clock.js'
import type { Notice } from '../core/notice.js'
import { describeNotice } from '../explain/wording.js'
import { type NoticeEncoder, openNotifier } from '../notifiers/open.js'
import type { NotifierOptions } from '../notifiers/options.js'
import { DEFAULT_QUEUE_BYTES } from '../outputs/queue.js'
import type { RedisState } from '../state/redis/shared-state.js'
import type { StateOwner, StateWriter } from '../state/state-writer.js'
import type { Log } from './log.js'
import { OutputSet } from './output-set.js'

/** Should the disk hang, notices go out unstored and do not pile up. */
const MAX_WAITING = 100_000
const FOR_MAIL = ['email', 'report', 'daily-report']

/** Sends notices to the log and the actions, once what they announce is in the store. Of many nodes, one does. */
export class NoticeDispatcher {
  readonly actions: OutputSet<NotifierOptions, NoticeEncoder>
  readonly #stateWriter: Pick<StateWriter, 'touch' | 'flush'>
  readonly #log: Log
  readonly #clock: Clock
  readonly #redis: RedisState | undefined
  #waiting = 0

  constructor(stateWriter: Pick<StateWriter, 'touch' | 'flush'>, log: Log, clock: Clock, redis?: RedisState) {
    this.actions = new OutputSet(
      { open: openNotifier, shapeOf: ({ kind }) => kind, queueBytes: () => DEFAULT_QUEUE_BYTES },
      log,
    )
    this.#stateWriter = stateWriter
    this.#log = log
    this.#clock = clock
    this.#redis = redis
  }

  announce(owner: StateOwner, notices: readonly Notice[]): void {
    if (notices.length === 0) return
    for (const { source } of notices) this.#stateWriter.touch(owner, source)
    const send = (ours: readonly Notice[]): void => {
      this.#waiting -= notices.length
      for (const notice of ours) {
        this.#toLog(notice)
        this.#toActions(notice, false)
      }
    }
    this.#waiting += notices.length
    if (this.#waiting - notices.length > MAX_WAITING) send(notices)
    else
      void this.#stateWriter
        .flush()
        .then(() => this.#redis?.claim(owner.name, notices) ?? notices)
        .then(send)
  }

  /** Of the bans and alarms that still last. A queue that is behind gets none, or they would crowd out the news. */
  remind(open: () => readonly Notice[]): void {
    const { running } = this.actions
    if (!running.some(({ options }) => options.kind === 'alertmanager')) return
    for (const notice of open()) this.#toActions(notice, true)
  }

  /** What goes into a mail stays out of the log: a workflow that reads the journal would get it back, for ever. */
  #toLog(notice: Notice): void {
    const { type, rule } = notice
    if (type === 'step-failed') this.#log.warn(`${String(notice.pipeline)}: ${describeNotice(notice)}`, `step ${rule}`)
    else if (!FOR_MAIL.includes(type)) this.#log.notice(notice)
    else if (this.actions.running.every(({ options }) => options.kind === 'alertmanager'))
      this.#log.warn('a workflow has something to mail, but "notices" has no mail or webhook to take it', 'no mail')
  }

  #toActions(notice: Notice, reminder: boolean): void {
    for (const { encode, queue } of this.actions.running) {
      const item = reminder && queue.backpressure ? undefined : encode(notice, this.#clock.now(), reminder)
      if (item && queue.hasRoom()) queue.push(item)
      else if (item) queue.lose(1, 'its queue is full')
    }
  }
}
