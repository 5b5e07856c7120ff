import { Worker } from 'node:worker_threads'
import { Deadlines } from '../../../lib/deadlines.js'
import { packageFile } from '../../../lib/package-file.js'
import { TimeSlicer } from '../../../lib/time-slicer.js'
import type { MailHashes } from '../hash.js'
import type { HashJob } from '../rule.js'

const HASHING_MILLISECONDS = 30_000
/** Hashing a mail cannot be interrupted, so larger mails have a thread of their own. */
const HUGE_MAIL_BYTES = 1024 * 1024

const slicer = new TimeSlicer()

/**
 * A thread that starts with its first mail. Waiting mails are ordered by fair queuing: a small mail overtakes larger
 * ones, but a mail is overtaken by at most about its own size in bytes.
 */
export class HashWorker {
  readonly #waiting = new Deadlines<() => Promise<void>>()
  #thread: Worker | undefined
  #bytesHashed = 0
  #busy = false

  hash(mail: Uint8Array, jobs: readonly HashJob[]): Promise<MailHashes[]> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(this.#bytesHashed + mail.length, () => {
        this.#bytesHashed += mail.length
        return this.#hashInThread(mail, jobs).then(resolve, reject)
      })
      if (!this.#busy) void this.#work()
    })
  }

  async #work(): Promise<void> {
    this.#busy = true
    while (this.#waiting.size > 0) await this.#waiting.take(Number.POSITIVE_INFINITY)?.()
    this.#busy = false
  }

  async #hashInThread(given: Uint8Array, jobs: readonly HashJob[]): Promise<MailHashes[]> {
    // The copy is transferred, because `postMessage` would copy the mail without a pause.
    const mail = await slicer.concat([given])
    // The worker does not inherit this process's Node flags, because workers reject some of them.
    this.#thread ??= new Worker(packageFile('dist/checks/fuzzy/hash-thread.js'), { execArgv: [] }).on(
      'error',
      () => undefined,
    )
    const worker = this.#thread
    worker.ref()
    try {
      worker.postMessage({ mail, jobs }, [mail.buffer])
      return await replyOf(worker)
    } catch (error) {
      this.#thread = undefined
      void worker.terminate()
      throw error
    } finally {
      worker.unref()
    }
  }
}

/** `events.once` with an `AbortSignal` would do the same, but keeps each signal and its timer for the whole timeout. */
function replyOf(worker: Worker): Promise<MailHashes[]> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => settle(new Error('hashing a mail took too long')), HASHING_MILLISECONDS)
    const settle = (reply: MailHashes[] | Error): void => {
      clearTimeout(timer)
      worker.off('message', settle).off('error', settle)
      if (Array.isArray(reply)) resolve(reply)
      else reject(reply)
    }
    worker.on('message', settle).on('error', settle)
  })
}

const [forLarge, forHuge] = [new HashWorker(), new HashWorker()]

export function hashInWorker(mail: Uint8Array, jobs: readonly HashJob[]): Promise<MailHashes[]> {
  return (mail.length > HUGE_MAIL_BYTES ? forHuge : forLarge).hash(mail, jobs)
}
