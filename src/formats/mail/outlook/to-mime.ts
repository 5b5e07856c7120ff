import { createHash } from 'node:crypto'
import { lazyPackage } from '../../../lib/lazy.js'
import { MAX_MAIL_BYTES } from '../mime.js'
import { asEntity, signedEntity } from '../smime.js'
import { bareId, encodeHeaderText, formatMailbox } from './header-text.js'
import { integerOf, MAX_ATTACHMENTS, type MapiMessage, TAG } from './mapi.js'
import { ansiCharsetOf, TextReader } from './text-reader.js'

/** An embedded message takes two levels of MIME, so `parseMail` reaches its own limit first and reports it. */
const MAX_EMBEDDED_DEPTH = 17

/** The flag in PidTagAttachFlags for an attachment that the HTML body shows. */
const RENDERED_IN_BODY = 4

const mimeFunctions = lazyPackage<{ detectMimeType(filename: string): string }>('nodemailer/lib/mime-funcs')

/** A MIME entity in pieces, so that nesting it copies no content. */
type Entity = Buffer[]

/** Returns a string property of one message or attachment. */
type Fields = (tag: number) => string

/** The state that all messages in one container share. */
interface Conversion {
  attachmentsLeft: number
  readonly text: TextReader
  newBoundary(): string
}

/** Writes a MAPI message as a MIME message. Returns undefined if it has no subject, body or attachment. */
export function toMime(message: MapiMessage, container: Buffer): Buffer | undefined {
  let digest: string | undefined
  let boundaries = 0
  const conversion: Conversion = {
    attachmentsLeft: MAX_ATTACHMENTS,
    text: new TextReader(),
    // No content can contain the digest of its own container, so parts need no transfer encoding.
    newBoundary() {
      digest ??= createHash('sha256').update(container).digest('hex').slice(0, 40)
      return `${digest}-${boundaries++}`
    },
  }
  const pieces = messageEntity(message, conversion, 0, undefined)
  const length = pieces?.reduce((sum, piece) => sum + piece.length, 0) ?? 0
  // One byte over the limit lets `parseMail` report that the mail was truncated.
  return pieces && Buffer.concat(pieces, Math.min(length, MAX_MAIL_BYTES + 1))
}

function messageEntity(
  { properties, attachments }: MapiMessage,
  conversion: Conversion,
  depth: number,
  outerCharset: string | undefined,
): Entity | undefined {
  const charset = ansiCharsetOf(properties) ?? outerCharset
  const field: Fields = (tag) => conversion.text.field(properties, tag, charset)
  const { plain, html } = conversion.text.bodies(properties, charset)
  const bodies = [plain && textEntity('plain', plain), html && textEntity('html', html)].filter((body) => body !== '')
  const isSmime = /^IPM\..*\bSMIME\b/i.test(field(TAG.messageClass))
  let references: ReadonlySet<string> | undefined
  const isReferenced = (id: string): boolean => {
    references ??= contentIdsIn(html)
    return references.has(id)
  }

  let body = bodies.length > 1 ? multipart('alternative', bodies, conversion) : bodies[0]
  let signed: Buffer | undefined
  const files: Entity[] = []
  for (const attachment of attachments) {
    if (conversion.attachmentsLeft-- <= 0) break
    const embedded = attachment.message()
    const inner = embedded && depth < MAX_EMBEDDED_DEPTH && messageEntity(embedded, conversion, depth + 1, charset)
    const data = embedded ? undefined : attachment.properties.get(TAG.attachData)?.value
    const content = inner || (data && [data])
    if (!content) continue
    const ownField: Fields = (tag) => conversion.text.field(attachment.properties, tag, charset)
    if (data && isSmime && !signed) {
      signed = signedPart(data, ownField(TAG.attachMimeTag))
      if (signed) continue
    }
    const flags = integerOf(attachment.properties, TAG.attachFlags) ?? 0
    files.push([attachmentHeaders(ownField, flags, embedded !== undefined, isReferenced), ...content])
  }
  // The body properties of a signed mail only repeat the signed content.
  if (signed) body = [signed]
  const content = files.length > 0 ? multipart('mixed', body ? [body, ...files] : files, conversion) : body

  const subject = encodeHeaderText(field(TAG.subject))
  if (!content && subject === '') return undefined
  const id = bareId(field(TAG.internetMessageId))
  const headers = headerLines({ From: senderOf(field), Subject: subject, 'Message-ID': id && `<${id}>` })
  return [Buffer.from(`MIME-Version: 1.0\r\n${headers}`), ...(content ?? textEntity('plain', ''))]
}

function senderOf(field: Fields): string {
  const name = field(TAG.sentRepresentingName) || field(TAG.senderName)
  const addresses = [
    TAG.sentRepresentingSmtpAddress,
    TAG.sentRepresentingEmailAddress,
    TAG.senderSmtpAddress,
    TAG.senderEmailAddress,
  ]
  return formatMailbox(name, addresses.map(field))
}

/** Outlook stores a signed mail as one attachment: either the whole multipart/signed entity, or the signed-data. */
function signedPart(data: Buffer, type: string): Buffer | undefined {
  return /^multipart\/signed/i.test(type) ? asEntity(data) : signedEntity(data)
}

function contentIdsIn(html: string): Set<string> {
  const ids = new Set<string>()
  for (const [, id = ''] of html.matchAll(/cid:([^\s"'<>)]{1,900})/gi)) if (ids.add(id).size > MAX_ATTACHMENTS) break
  return ids
}

function attachmentHeaders(
  field: Fields,
  flags: number,
  isMessage: boolean,
  isReferenced: (id: string) => boolean,
): Buffer {
  const name = field(TAG.attachLongFilename) || field(TAG.attachFilename) || field(TAG.displayName)
  const id = bareId(field(TAG.attachContentId))
  const isInline = flags & RENDERED_IN_BODY || (id && isReferenced(id))
  const headers = headerLines({
    'Content-Type': isMessage ? 'message/rfc822' : fileType(field(TAG.attachMimeTag), name),
    'Content-Disposition': `${isInline ? 'inline' : 'attachment'}${name && `; filename="${encodeHeaderText(name)}"`}`,
    'Content-ID': id && `<${id}>`,
    'Content-Transfer-Encoding': 'binary',
  })
  return Buffer.from(`${headers}\r\n`)
}

/** Outlook often stores no type, and then goes by the file name. A multipart type is useless without its boundary. */
function fileType(declared: string, name: string): string {
  const type = /^[\w.+-]{1,64}\/[\w.+-]{1,128}/.exec(declared)?.[0] ?? mimeFunctions().detectMimeType(name)
  return /^multipart\//i.test(type) ? 'application/octet-stream' : type
}

function headerLines(headers: Readonly<Record<string, string>>): string {
  return Object.entries(headers)
    .map(([name, value]) => value && `${name}: ${value}\r\n`)
    .join('')
}

function textEntity(subtype: string, text: string): Entity {
  const headers = `Content-Type: text/${subtype}; charset=utf-8\r\nContent-Transfer-Encoding: binary\r\n\r\n`
  return [Buffer.from(headers), Buffer.from(text)]
}

function multipart(subtype: string, parts: readonly Entity[], conversion: Conversion): Entity {
  const boundary = conversion.newBoundary()
  const delimiter = Buffer.from(`\r\n--${boundary}\r\n`)
  return [
    Buffer.from(`Content-Type: multipart/${subtype}; boundary="${boundary}"\r\n`),
    ...parts.flatMap((part) => [delimiter, ...part]),
    Buffer.from(`\r\n--${boundary}--\r\n`),
  ]
}
