import { crc32, deflateSync } from 'node:zlib'

/** Joins buffers, lists of bytes, and strings with one character for each byte. */
export const bytesOf = (...pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece, 'latin1')))
const u16 = (...numbers) => Buffer.from(Uint16Array.from(numbers).buffer)
const u32 = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer)
const padded = (bytes, unit, fill = 0) => bytesOf(bytes, Buffer.alloc((unit - (bytes.length % unit)) % unit, fill))
const chunksOf = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => bytes.subarray(index * size, (index + 1) * size))

const [END_OF_CHAIN, FREE] = [0xfffffffe, 0xffffffff]

/** Builds a compound file from a tree in which a buffer is a stream and any other object is a storage. */
export function compoundFile(tree, sectorBytes = 512) {
  const area = (unit) => ({ unit, table: [], data: [] })
  const [main, mini] = [area(sectorBytes), area(64)]
  function store({ unit, table, data }, bytes) {
    const [first, count] = [table.length, Math.ceil(bytes.length / unit)]
    for (let index = 1; index <= count; index++) table.push(index < count ? first + index : END_OF_CHAIN)
    data.push(padded(bytes, unit))
    return count > 0 ? first : END_OF_CHAIN
  }
  const tableBytes = (table) => padded(Buffer.from(Uint32Array.from(table).buffer), sectorBytes, 0xff)

  const entries = []
  function add(name, value) {
    const entry = Buffer.alloc(128).fill(0xff, 68, 80)
    const id = entries.push(entry) - 1
    entry.writeUInt16LE(entry.write(name, 'utf16le') + 2, 64)
    entry[66] = id === 0 ? 5 : Buffer.isBuffer(value) ? 2 : 1
    if (Buffer.isBuffer(value)) u32(store(value.length < 4096 ? mini : main, value), value.length).copy(entry, 116)
    else {
      let link = entry.subarray(76)
      for (const [childName, child] of Object.entries(value)) {
        const childId = add(childName, child)
        link.writeUInt32LE(childId)
        link = entries[childId].subarray(72)
      }
    }
    return id
  }
  add('Root Entry', tree)
  u32(store(main, Buffer.concat(mini.data)), mini.table.length * 64).copy(entries[0], 116)
  const miniFat = tableBytes(mini.table)
  const [miniFatStart, directoryStart] = [store(main, miniFat), store(main, Buffer.concat(entries))]

  const perSector = sectorBytes / 4
  const fatCount = Math.ceil((main.table.length + 1) / (perSector - 2))
  const fatSectors = tableBytes(Array.from({ length: fatCount }, (_, index) => main.table.length + index))
  const lists = chunksOf(fatSectors.subarray(109 * 4, fatCount * 4), sectorBytes - 4)
  const difatStart = main.table.length + fatCount
  const difat = lists.map((list, index) =>
    bytesOf(padded(list, sectorBytes - 4, 0xff), u32(index + 1 < lists.length ? difatStart + index + 1 : END_OF_CHAIN)),
  )
  const fat = tableBytes([...main.table, ...Array(fatCount).fill(FREE - 2), ...lists.map(() => FREE - 3)])
  const header = bytesOf(
    padded(Buffer.from('d0cf11e0a1b11ae1', 'hex'), 24),
    u16(0x3e, sectorBytes === 512 ? 3 : 4, 0xfffe, Math.log2(sectorBytes), 6, 0, 0, 0),
    u32(0, fatCount, directoryStart, 0, 4096, miniFatStart, miniFat.length / sectorBytes),
    u32(lists.length > 0 ? difatStart : END_OF_CHAIN, lists.length),
    fatSectors.subarray(0, 109 * 4),
  )
  return Buffer.concat([padded(header, sectorBytes), ...main.data, padded(fat, fatCount * sectorBytes, 0xff), ...difat])
}

const TAGS = {
  ...{ messageClass: 0x001a, subject: 0x0037, senderName: 0x0c1a, senderAddress: 0x0c1f, messageId: 0x1035 },
  ...{ body: 0x1000, rtf: 0x1009, html: 0x1013, internetCodePage: 0x3fde, localeId: 0x3ff1, codePage: 0x3ffd },
  ...{ data: 0x3701, filename: 0x3707, type: 0x370e, contentId: 0x3712, flags: 0x3714 },
}

/** Marks bytes as an ANSI string property. */
export const ansi = (bytes) => ({ ansi: bytesOf(bytes, [0]) })

/** Returns the tag, type and bytes of each field. A string is stored as Unicode, and a buffer as binary. */
const propertiesOf = (fields) =>
  Object.entries(fields).map(([name, value]) => {
    if (typeof value === 'number') return [TAGS[name], 0x03, u32(value)]
    if (typeof value === 'string') return [TAGS[name], 0x1f, Buffer.from(`${value}\0`, 'utf16le')]
    return value.ansi ? [TAGS[name], 0x1e, value.ansi] : [TAGS[name], 0x102, value]
  })

/**
 * Builds an Outlook .msg file. The fields are those in `TAGS`, and `rtf` takes the result of `compressedRtf`:
 *
 *     msgFile({ subject: 'Hi', body: 'Text', attachments: [{ filename: 'a.pdf', data }, { message: { body: 'Inner' } }] })
 */
export const msgFile = (fields, sectorBytes = 512) => compoundFile(msgStorage(fields, 32), sectorBytes)

function msgStorage({ attachments = [], message, ...fields }, headerBytes) {
  const hex = (number) => number.toString(16).toUpperCase().padStart(8, '0')
  const [storage, fixed] = [{}, [Buffer.alloc(headerBytes)]]
  for (const [tag, type, value] of propertiesOf(fields)) {
    fixed.push(u16(type, tag), u32(6, type === 0x03 ? value.readUInt32LE() : value.length, 0))
    if (type !== 0x03) storage[`__substg1.0_${hex(tag * 0x10000 + type)}`] = value
  }
  for (const [index, each] of attachments.entries()) storage[`__attach_version1.0_#${hex(index)}`] = msgStorage(each, 8)
  if (message) storage['__substg1.0_3701000D'] = msgStorage(message, 24)
  return { ...storage, '__properties_version1.0': Buffer.concat(fixed) }
}

/** Builds TNEF from attributes, each given as its level, identifier and data. */
export const tnefOf = (attributes) =>
  bytesOf(
    u32(0x223e9f78),
    u16(1),
    ...attributes.map(([level, id, given]) => {
      const data = bytesOf(given)
      return bytesOf([level], u32(id, data.length), data, u16(data.reduce((sum, byte) => sum + byte, 0)))
    }),
  )

/** Builds a winmail.dat from the same fields as `msgFile`. */
export function tnefFile({ attachments = [], codePage, ...fields }) {
  const list = (properties) =>
    bytesOf(
      u32(properties.length),
      ...properties.map(([tag, type, value]) =>
        bytesOf(u16(type, tag), type === 0x03 ? '' : u32(1, value.length), padded(value, 4)),
      ),
    )
  const embedded = (message) => (message ? [[TAGS.data, 0x0d, bytesOf(Buffer.alloc(16), tnefFile(message))]] : [])
  return tnefOf([
    [1, 0x89006, u32(0x10000)],
    ...(codePage ? [[1, 0x69007, u32(codePage, 0)]] : []),
    [1, 0x69003, list(propertiesOf(fields))],
    ...attachments.flatMap(({ data, message, ...others }) => [
      [2, 0x69002, Buffer.alloc(14)],
      ...(data ? [[2, 0x6800f, data]] : []),
      [2, 0x69005, list([...propertiesOf(others), ...embedded(message)])],
    ]),
  ])
}

/** Compresses RTF as PidTagRtfCompressed. It never refers to the initial dictionary, and leaves the checksum at zero. */
export function compressedRtf(rtf) {
  const DICTIONARY_BYTES = 207
  const reference = (at, length) => [
    ((DICTIONARY_BYTES + at) >> 4) & 0xff,
    ((DICTIONARY_BYTES + at) << 4) | (length - 2),
  ]
  const [tokens, lastSeen] = [[], new Map()]
  for (let at = 0; at < rtf.length; ) {
    const from = lastSeen.get(rtf.slice(at, at + 3)) ?? -4096
    lastSeen.set(rtf.slice(at, at + 3), at)
    let length = 0
    while (at - from < 4000 && length < 17 && at + length < rtf.length && rtf[from + length] === rtf[at + length])
      length++
    tokens.push(length > 1 ? reference(from, length) : [rtf.charCodeAt(at)])
    at += Math.max(1, length)
  }
  tokens.push(reference(rtf.length, 2))
  const data = []
  for (let at = 0; at < tokens.length; at += 8) {
    const run = tokens.slice(at, at + 8)
    const flags = run.reduce((bits, token, index) => bits | ((token.length - 1) << index), 0)
    data.push(flags, ...run.flat())
  }
  return bytesOf(u32(data.length + 12, rtf.length), 'LZFu', u32(0), data)
}

/** Encapsulates HTML in RTF, as Outlook does. */
export function htmlInRtf(html) {
  const escaped = html
    .replace(/[\\{}]/g, '\\$&')
    .replace(/\r?\n/g, '\\par ')
    .replace(/[^ -~]/g, (unit) => `\\u${(unit.charCodeAt(0) << 16) >> 16}?`)
  const content = escaped.replace(/<[^>]*>/g, '{\\*\\htmltag84 $&}\\htmlrtf \\line \\htmlrtf0 ')
  return `{\\rtf1\\ansi\\ansicpg1252\\fromhtml1\\deff0{\\fonttbl{\\f0\\fswiss Arial;}}${content}}`
}

/**
 * Builds S/MIME signed-data without signers. With `chunkBytes` it has indefinite lengths and a chunked octet string.
 * Without content it is a detached signature.
 */
export function signedData(content, chunkBytes) {
  const definite = (tag, ...pieces) => {
    const value = bytesOf(...pieces)
    return bytesOf([tag], value.length < 128 ? [value.length] : [0x84, ...u32(value.length).reverse()], value)
  }
  const nested = chunkBytes ? (tag, ...pieces) => bytesOf([tag, 0x80], ...pieces, [0, 0]) : definite
  const pkcs7 = (number) => definite(0x06, Buffer.from('2a864886f70d0107', 'hex'), [number])
  const octets = (bytes) =>
    chunkBytes
      ? nested(0x24, ...chunksOf(bytes, chunkBytes).map((each) => definite(0x04, each)))
      : definite(0x04, bytes)
  const sha256 = nested(0x30, definite(0x06, Buffer.from('608648016503040201', 'hex')))
  const signed = nested(0x30, pkcs7(1), content === undefined ? '' : nested(0xa0, octets(Buffer.from(content))))
  return nested(0x30, pkcs7(2), nested(0xa0, nested(0x30, [2, 1, 1], nested(0x31, sha256), signed, [0x31, 0])))
}

const noise = (seed, length) =>
  Buffer.from(Array.from({ length }, (_, at) => Math.imul(at + seed * 977, at + 7919) >> 3))

export function pngChunk(type, data) {
  const body = bytesOf(type, data)
  return bytesOf(u32(body.length - 4).reverse(), body, u32(crc32(body)).reverse())
}

/** Builds a valid greyscale PNG. The seed decides the pixels, and `comment` adds metadata. */
export function png({ seed = 1, width = 40, height = 30, comment = '', chunkBytes = 65_536 } = {}) {
  const rows = chunksOf(noise(seed, width * height), width).map((row) => bytesOf([0], row))
  return bytesOf(
    '\x89PNG\r\n\x1a\n',
    pngChunk('IHDR', bytesOf(u32(height, width).reverse(), [8, 0, 0, 0, 0])),
    comment && pngChunk('tEXt', `Comment\0${comment}`),
    ...chunksOf(deflateSync(Buffer.concat(rows)), chunkBytes).map((data) => pngChunk('IDAT', data)),
    pngChunk('IEND', ''),
  )
}

// The other images take the same options. Their structure is valid, but their compressed data is only noise.

export function jpeg({ seed = 1, width = 40, height = 30, comment = '' } = {}) {
  const segment = (marker, data) => bytesOf([0xff, marker], u16(data.length + 2).reverse(), data)
  const scan = (from) => noise(from, 600).toString('latin1').replaceAll('\xff', '\xff\0')
  return bytesOf(
    '\xff\xd8',
    comment && segment(0xe1, `Exif\0\0${comment}`),
    segment(0xdb, bytesOf([0], Buffer.alloc(64, 1))),
    segment(0xc0, bytesOf([8], u16(width, height).reverse(), [1, 1, 0x11, 0])),
    segment(0xda, [1, 1, 0, 0, 63, 0]),
    `${scan(0)}\xff\xd0${scan(seed)}`,
    comment && segment(0xfe, comment),
    '\xff\xd9',
  )
}

export function gif({ seed = 1, width = 40, height = 30, comment = '', chunkBytes = 255 } = {}) {
  const blocks = (bytes) => bytesOf(...chunksOf(bytes, chunkBytes).map((each) => bytesOf([each.length], each)), [0])
  return bytesOf(
    comment ? 'GIF89a' : 'GIF87a',
    bytesOf(u16(width, height), [0x80, 0, 0], [0, 0, 0, 255, 255, 255]),
    comment && bytesOf([0x21, 0xfe], blocks(Buffer.from(comment))),
    bytesOf(',', u16(0, 0, width, height), [0, 2], blocks(noise(seed, 1200))),
    ';',
  )
}

export function webp({ seed = 1, width = 40, height = 30, comment = '', lossless = false, animated = false } = {}) {
  const chunk = (type, data) => bytesOf(type, u32(data.length), padded(bytesOf(data), 2))
  const size = bytesOf(u32(width - 1).subarray(0, 3), u32(height - 1).subarray(0, 3))
  const frame = lossless
    ? chunk('VP8L', bytesOf([0x2f], u32((width - 1) | ((height - 1) << 14)), noise(seed, 1200)))
    : chunk('VP8 ', bytesOf('\x10\0\0\x9d\x01\x2a', u16(width, height), noise(seed, 1201)))
  const chunks = bytesOf(
    comment || animated ? chunk('VP8X', bytesOf(u32((comment ? 8 : 0) | (animated ? 2 : 0)), size)) : '',
    animated ? chunk('ANMF', bytesOf(Buffer.alloc(6), size, u32(100), frame)) : frame,
    comment && chunk('EXIF', comment),
  )
  return chunk('RIFF', bytesOf('WEBP', chunks))
}
