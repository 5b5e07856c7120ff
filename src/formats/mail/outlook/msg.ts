import { type Entry, openCompoundFile } from './compound-file.js'
import { KNOWN_TAGS, type MapiAttachment, type MapiMessage, type Properties, type Property, TYPE } from './mapi.js'

const FIXED_PROPERTIES = '__PROPERTIES_VERSION1.0'
const VARIABLE_PROPERTY = /^__SUBSTG1\.0_([0-9A-F]{4})(001E|001F|0102)$/
const EMBEDDED_MESSAGE = '__SUBSTG1.0_3701000D'
const ATTACHMENT_PREFIX = '__ATTACH_VERSION1.0_#'

/** The length of the header in the stream of fixed-size properties, which depends on the owner of the stream. */
const HEADER_BYTES = { top: 32, embedded: 24, attachment: 8 }

type Entries = ReadonlyMap<string, Entry>

/** Reads an Outlook .msg file (MS-OXMSG). Returns undefined for any other data, including other compound files. */
export function readMsg(bytes: Buffer): MapiMessage | undefined {
  return messageIn(openCompoundFile(bytes), HEADER_BYTES.top)
}

function messageIn(storage: Entry | undefined, headerBytes: number): MapiMessage | undefined {
  if (!storage) return undefined
  const entries = storage.children()
  const properties = propertiesIn(entries, headerBytes)
  if (properties.size === 0 && !entries.has(FIXED_PROPERTIES)) return undefined
  return { properties, attachments: attachmentsIn(entries) }
}

function* attachmentsIn(entries: Entries): Generator<MapiAttachment> {
  for (const name of [...entries.keys()].filter((each) => each.startsWith(ATTACHMENT_PREFIX)).sort()) {
    const children = (entries.get(name) as Entry).children()
    yield {
      properties: propertiesIn(children, HEADER_BYTES.attachment),
      message: () => messageIn(children.get(EMBEDDED_MESSAGE), HEADER_BYTES.embedded),
    }
  }
}

function propertiesIn(entries: Entries, headerBytes: number): Properties {
  const properties = new Map<number, Property>()
  const fixed = entries.get(FIXED_PROPERTIES)?.read() ?? Buffer.alloc(0)
  for (let at = headerBytes; at + 16 <= fixed.length; at += 16) {
    const tag = fixed.readUInt16LE(at + 2)
    if (fixed.readUInt16LE(at) === TYPE.integer && KNOWN_TAGS.has(tag))
      properties.set(tag, { type: TYPE.integer, value: fixed.subarray(at + 8, at + 12) })
  }
  for (const [name, entry] of entries) {
    const [, tag = -1, type = -1] = VARIABLE_PROPERTY.exec(name)?.map((hex) => Number.parseInt(hex, 16)) ?? []
    if (KNOWN_TAGS.has(tag) && properties.get(tag)?.type !== TYPE.unicode)
      properties.set(tag, { type, value: entry.read() })
  }
  return properties
}
