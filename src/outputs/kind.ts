import type { Message } from '../core/message.js'
import type { Verdict } from '../core/verdict.js'
import type { Kind } from '../options/kind.js'
import type { Sink } from './queue.js'

/** A message, with the verdict that its pipeline gave it. */
export interface JudgedMessage {
  readonly pipeline: string
  readonly message: Message
  readonly verdict: Verdict
  /** When it was judged, in Unix seconds. */
  readonly time: number
}

/**
 * Returns the bytes to send, or a string that says why the item is lost, or undefined to skip an item that is not meant
 * for this output.
 */
export type Encoder<Item = JudgedMessage> = (item: Item) => Buffer | string | undefined

export interface Output<Item = JudgedMessage> {
  readonly sink: Sink
  readonly encode: Encoder<Item>
}

/**
 * A kind of output. To add one, give it a folder and a line in kinds.ts.
 * The daemon puts a queue in front of the sink. An option named `queue` sets the queue's size in bytes.
 */
export interface OutputKind<Options = unknown, Item = JudgedMessage> extends Kind<Options> {
  /**
   * When a reload changes an output's options, its queued items move unchanged to the new output of the same kind and
   * key. The key must differ between options whose items cannot be mixed in one stream, such as two framings.
   */
  queueKey?(options: Options): string
  /** Imports the implementation lazily, so that loading a config stays quick. */
  open(options: Options): Promise<Output<Item>>
}
