import type { Notice } from '../core/notice.js'
import type { NoticeCatalog } from '../explain/notices.js'
import { jsonLine } from '../lib/printable.js'
import type { Encoder, OutputKind } from '../outputs/kind.js'

/** A notice on its way to a notifier. */
export interface OutgoingNotice {
  readonly notice: Notice
  /** The time of sending, in Unix seconds. */
  readonly now: number
  /** Formats the notice as text. */
  readonly catalog: NoticeCatalog
}

/** A kind of notifier: an output whose items are notices. To add one, give it a folder and a line in kinds.ts. */
export interface NotifierKind<Options = unknown> extends OutputKind<Options, OutgoingNotice> {
  /** The notifier gets the open bans and alarms again every `REMINDER_SECONDS`. */
  readonly resendsOpen?: true
  /** The notifier can deliver the notices that are kept out of the log, such as the mails of a workflow. */
  readonly deliversMessages?: true
}

export const REMINDER_SECONDS = 60

/** Encodes notices as lines of JSON. A notice for which `convert` returns undefined is skipped. */
export function jsonEncoder(convert: (outgoing: OutgoingNotice) => object | undefined): Encoder<OutgoingNotice> {
  return (outgoing) => {
    const value = convert(outgoing)
    return value && Buffer.from(jsonLine(value))
  }
}
