/** The MAPI properties that are read, with the names that MS-OXPROPS gives them after `PidTag`. */
export const TAG = {
  messageClass: 0x001a,
  subject: 0x0037,
  sentRepresentingName: 0x0042,
  sentRepresentingEmailAddress: 0x0065,
  senderName: 0x0c1a,
  senderEmailAddress: 0x0c1f,
  body: 0x1000,
  rtfCompressed: 0x1009,
  html: 0x1013,
  internetMessageId: 0x1035,
  displayName: 0x3001,
  attachData: 0x3701,
  attachFilename: 0x3704,
  attachLongFilename: 0x3707,
  attachMimeTag: 0x370e,
  attachContentId: 0x3712,
  attachFlags: 0x3714,
  internetCodepage: 0x3fde,
  messageLocaleId: 0x3ff1,
  messageCodepage: 0x3ffd,
  senderSmtpAddress: 0x5d01,
  sentRepresentingSmtpAddress: 0x5d02,
} as const

export const KNOWN_TAGS: ReadonlySet<number> = new Set(Object.values(TAG))

export const TYPE = { integer: 0x0003, object: 0x000d, ansi: 0x001e, unicode: 0x001f, binary: 0x0102 } as const

/** For a whole container. It is one more than `parseMail` reads, so that `parseMail` reports the excess. */
export const MAX_ATTACHMENTS = 1001

export interface Property {
  readonly type: number
  readonly value: Buffer
}

export type Properties = ReadonlyMap<number, Property>

/** A message as Outlook stores it, in both .msg files and TNEF. */
export interface MapiMessage {
  readonly properties: Properties
  readonly attachments: Iterable<MapiAttachment>
}

export interface MapiAttachment {
  readonly properties: Properties
  /** Reads the embedded message, if there is one. It is read on demand, so that the caller can limit the nesting. */
  readonly message: () => MapiMessage | undefined
}

export function integerOf(properties: Properties, tag: number): number | undefined {
  const property = properties.get(tag)
  return property?.type === TYPE.integer && property.value.length >= 4 ? property.value.readUInt32LE() : undefined
}
