import type { Kind } from '../options/kind.js'
import type { Input, InputContext } from './input.js'

/** A kind of input. To add one, give it a folder and a line in kinds.ts. */
export interface InputKind<Options = unknown> extends Kind<Options> {
  /** The input returns each verdict to its caller, so its pipeline needs no output. */
  readonly replies?: true
  /** The input carries private messages, such as mail or chat, so its pipeline keeps no samples by default. */
  readonly privateContent?: true
  /** The input stores how far it has read, so the daemon needs a state folder even with Redis. */
  readonly storesOffsets?: true
  /** Imports the implementation lazily, so that loading a config stays quick. */
  start(options: Options, context: InputContext): Promise<Input>
}
