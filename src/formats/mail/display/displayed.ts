import type { Line } from '../../line.js'
import type { MailPart } from '../mime.js'

/** Where in the mail something was found. What a wrapping such as TNEF holds is found in the wrapping's part. */
export type PartName = Pick<MailPart, 'number' | 'type'> & { readonly filename?: string | undefined }

export interface ShownText {
  readonly part: PartName
  readonly lines: readonly Line[]
}

export interface ShownFile extends Pick<MailPart, 'type' | 'body' | 'attached'> {
  readonly part: PartName
  /** The content of an attached page or text file. */
  readonly lines?: readonly Line[] | undefined
}

/** A message as a mail client shows it. */
export interface Displayed {
  readonly subject: string
  /** The address in the From header, in lowercase. */
  readonly sender: string
  readonly messageId: string
  /** Whether it is a bounce, or another report that a mail system made about a message. */
  readonly isBounce: boolean
  readonly body: readonly ShownText[]
  /** Attachments and embedded images. */
  readonly files: readonly ShownFile[]
  readonly attachedMails: readonly Displayed[]
}
