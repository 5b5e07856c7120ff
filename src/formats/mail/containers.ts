import { MAX_MAIL_BYTES } from './mime.js'
import { readMsg } from './outlook/msg.js'
import { readTnef } from './outlook/tnef.js'
import { toMime } from './outlook/to-mime.js'
import { signedEntity } from './smime.js'

export interface OpenedContainer {
  readonly kind: 'tnef' | 'smime' | 'msg'
  /** The content as a MIME message or entity, for `parseMail`. It may share its memory with the container. */
  readonly mime: Buffer
}

/**
 * Opens an Outlook .msg file, a TNEF attachment (winmail.dat) or opaque signed S/MIME data, and never throws. A damaged
 * container yields the part that can be read. Any other data yields undefined, usually after a look at its first bytes.
 *
 * A container that is attached as a file stays closed, so that the caller decides how deep to go.
 */
export function openContainer(given: Buffer): OpenedContainer | undefined {
  const bytes = given.length > MAX_MAIL_BYTES ? given.subarray(0, MAX_MAIL_BYTES) : given
  const entity = signedEntity(bytes)
  if (entity) return { kind: 'smime', mime: entity }
  const tnef = readTnef(bytes)
  const message = tnef ?? readMsg(bytes)
  const mime = message && toMime(message, bytes)
  return mime && { kind: tnef ? 'tnef' : 'msg', mime }
}
