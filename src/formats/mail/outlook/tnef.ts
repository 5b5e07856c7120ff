import { KNOWN_TAGS, MAX_ATTACHMENTS, type MapiMessage, type Properties, type Property, TAG, TYPE } from './mapi.js'

const SIGNATURE = 0x223e9f78
const MESSAGE_LEVEL = 1
const ATTACHMENT_LEVEL = 2

const ATT_FROM = 0x8000
const ATT_ATTACH_REND_DATA = 0x9002
const ATT_MSG_PROPS = 0x9003
const ATT_ATTACHMENT = 0x9005

/** The attributes that stand for one MAPI property each. */
const ATTRIBUTES = new Map<number, readonly [tag: number, type: number]>([
  [0x8004, [TAG.subject, TYPE.ansi]], // attSubject
  [0x8008, [TAG.messageClass, TYPE.ansi]], // attMessageClass
  [0x800c, [TAG.body, TYPE.ansi]], // attBody
  [0x800f, [TAG.attachData, TYPE.binary]], // attAttachData
  [0x8010, [TAG.attachFilename, TYPE.ansi]], // attAttachTitle
  [0x9007, [TAG.messageCodepage, TYPE.integer]], // attOemCodepage
])

const MULTIPLE_VALUES = 0x1000
const FIRST_NAMED_TAG = 0x8000
const GUID_BYTES = 16
const VARIABLE_TYPES = new Set<number>([TYPE.object, TYPE.ansi, TYPE.unicode, TYPE.binary])
/** The padded size of a value of each fixed-size type. */
const FIXED_BYTES = new Map<number, number>([
  ...[0x01, 0x02, 0x03, 0x04, 0x0a, 0x0b].map((type) => [type, 4] as const),
  ...[0x05, 0x06, 0x07, 0x14, 0x40].map((type) => [type, 8] as const),
  [0x48, GUID_BYTES],
])

/** Reads TNEF (MS-OXTNEF) up to its first damage, or returns undefined for any other data. Checksums are ignored. */
export function readTnef(bytes: Buffer): MapiMessage | undefined {
  if (bytes.length < 6 || bytes.readUInt32LE() !== SIGNATURE) return undefined
  const message = new Map<number, Property>()
  const attachments: Map<number, Property>[] = []

  for (let at = 6; at + 9 <= bytes.length; at += 9 + bytes.readUInt32LE(at + 5) + 2) {
    const level = bytes[at]
    if (level !== MESSAGE_LEVEL && level !== ATTACHMENT_LEVEL) break
    const id = bytes.readUInt16LE(at + 1)
    if (level === ATTACHMENT_LEVEL && (id === ATT_ATTACH_REND_DATA || attachments.length === 0)) {
      if (attachments.length === MAX_ATTACHMENTS) break
      attachments.push(new Map())
    }
    const properties = (level === ATTACHMENT_LEVEL && attachments.at(-1)) || message
    const data = (): Buffer => bytes.subarray(at + 9, at + 9 + bytes.readUInt32LE(at + 5))
    const [tag, type] = ATTRIBUTES.get(id) ?? []
    // A MAPI property takes precedence over the older attribute, which cannot hold Unicode.
    if (tag && type && !properties.has(tag)) properties.set(tag, { type, value: data() })
    else if (id === ATT_MSG_PROPS || id === ATT_ATTACHMENT) readProperties(data(), properties)
    else if (id === ATT_FROM && !properties.has(TAG.senderName)) readSender(data(), properties)
  }

  return {
    properties: message,
    attachments: attachments.map((properties) => ({ properties, message: () => embeddedMessage(properties) })),
  }
}

function embeddedMessage(attachment: Properties): MapiMessage | undefined {
  const data = attachment.get(TAG.attachData)
  return data?.type === TYPE.object ? readTnef(data.value) : undefined
}

/** Reads a header of four 16-bit numbers, a name, and an address such as `SMTP:a@example.com`. */
function readSender(data: Buffer, properties: Map<number, Property>): void {
  if (data.length < 8) return
  const nameEnd = 8 + data.readUInt16LE(4)
  const address = data.subarray(nameEnd, nameEnd + data.readUInt16LE(6))
  properties.set(TAG.senderName, { type: TYPE.ansi, value: data.subarray(8, nameEnd) })
  properties.set(TAG.senderEmailAddress, { type: TYPE.ansi, value: address.subarray(address.indexOf(':') + 1) })
}

/** Reads a list of MAPI properties. It stops at an unknown type, because the size of the value is then unknown too. */
function readProperties(data: Buffer, properties: Map<number, Property>): void {
  let at = 0
  const nextNumber = (): number => {
    at += 4
    return at <= data.length ? data.readUInt32LE(at - 4) : 0
  }
  const skip = (length: number): void => {
    at += Math.ceil(length / 4) * 4
  }

  for (let left = nextNumber(); left > 0 && at < data.length; left--) {
    const header = nextNumber()
    const tag = header >>> 16
    const type = header & 0xffff & ~MULTIPLE_VALUES
    const fixedBytes = FIXED_BYTES.get(type)
    if (fixedBytes === undefined && !VARIABLE_TYPES.has(type)) return
    if (tag >= FIRST_NAMED_TAG) {
      skip(GUID_BYTES)
      const isNamedByString = nextNumber() !== 0
      skip(isNamedByString ? nextNumber() : 4)
    }
    const count = header & MULTIPLE_VALUES || fixedBytes === undefined ? nextNumber() : 1
    for (let index = 0; index < count && at < data.length; index++) {
      const length = fixedBytes ?? nextNumber()
      // An object starts with the identifier of its interface.
      const start = type === TYPE.object ? at + GUID_BYTES : at
      if (index === 0 && start < at + length && KNOWN_TAGS.has(tag))
        properties.set(tag, { type, value: data.subarray(start, at + length) })
      skip(length)
    }
  }
}
