import type { InputContext } from '../input.js'

const QUIET_BYTES = 4096

/**
 * Limits what one file adds to the outputs' queues. While the outputs are busy, only a quiet file may add lines: one
 * whose queued and unread lines are few. The queues thus stay short, however many loud files there are.
 */
export class QueueShare {
  readonly #context: InputContext
  #bytes = 0
  #isDelivered: (() => boolean) | undefined

  constructor(context: InputContext) {
    this.#context = context
  }

  hasRoom(unreadBytes: number): boolean {
    if (this.#context.backpressure) return false
    if (this.#isDelivered?.()) this.#bytes = 0
    return this.#bytes + unreadBytes <= QUIET_BYTES || !this.#context.outputs.busy
  }

  /** Records the lines that have just been forwarded. */
  add(bytes: number): void {
    if (bytes === 0) return
    this.#bytes += bytes
    this.#isDelivered = this.#context.outputs.receipt()
  }
}
