/** Indexed by the command's number on the wire. */
export const COMMANDS = ['check', 'add', 'delete', 'stat', 'ping'] as const

const DIGEST_AT = 12
const SHINGLES_AT = 76
const SHINGLE_COUNT = 32
const EXTENSIONS_AT = SHINGLES_AT + 8 * SHINGLE_COUNT
/**
 * The reply size for each request version. A 4.x client first sends 0x14 to ask whether the server supports the long
 * reply.
 */
const REPLY_BYTES = new Map([
  [3, 16],
  [4, 96],
  [0x14, 144],
  [5, 144],
])

export interface Request {
  readonly version: number
  readonly command: (typeof COMMANDS)[number]
  readonly flag: number
  readonly weight: number
  readonly tag: number
  readonly digest: Uint8Array
  readonly shingles?: Uint8Array | undefined
}

export interface Reply {
  /** The weight, or an error code if `probability` is 0. */
  readonly value: number
  readonly flag: number
  readonly probability: number
  /** The digest of the stored hash, if there was a match. */
  readonly digest?: Uint8Array | undefined
  readonly time?: number | undefined
}

/** Returns the request, or a string that says why the bytes are invalid. */
export function decodeRequest(bytes: Buffer): Request | string {
  if (bytes.length < SHINGLES_AT) return 'it is cut short'
  const version = bytes[0] as number
  const command = COMMANDS[bytes[1] as number]
  const count = bytes[2]
  const end = count === 0 ? SHINGLES_AT : EXTENSIONS_AT
  if (!REPLY_BYTES.has(version)) return 'its version is unknown'
  if (!command) return 'its command is unknown'
  if ((count !== 0 && count !== SHINGLE_COUNT) || bytes.length < end) return 'its shingles are not 32'
  if (bytes.length > end && (version === 3 || !areExtensions(bytes, end))) return 'it has an unknown extension'
  return {
    version,
    command,
    flag: bytes[3] as number,
    weight: bytes.readInt32LE(4),
    tag: bytes.readUInt32LE(8),
    digest: bytes.subarray(DIGEST_AT, SHINGLES_AT),
    shingles: count === 0 ? undefined : bytes.subarray(SHINGLES_AT, end),
  }
}

/** Validates the extensions. They describe the sender and do not affect matching. */
function areExtensions(bytes: Buffer, start: number): boolean {
  let at = start
  while (at < bytes.length) {
    const type = bytes[at] as number
    if (type === 0x34 || type === 0x36) at += type === 0x34 ? 5 : 17
    else if (type === 0x64 || type >= 0x80) at += 2 + (bytes[at + 1] ?? 0)
    else return false
  }
  return at === bytes.length
}

export function encodeRequest({ version, command, flag, weight, tag, digest, shingles }: Request): Buffer {
  const bytes = Buffer.alloc(shingles ? EXTENSIONS_AT : SHINGLES_AT)
  bytes.set([version, COMMANDS.indexOf(command), shingles ? SHINGLE_COUNT : 0, flag])
  bytes.writeInt32LE(weight, 4)
  bytes.writeUInt32LE(tag, 8)
  bytes.set(digest, DIGEST_AT)
  if (shingles) bytes.set(shingles, SHINGLES_AT)
  return bytes
}

export function encodeReply(request: Request, { value, flag, probability, digest, time = 0 }: Reply): Buffer {
  const bytes = Buffer.allocUnsafe(REPLY_BYTES.get(request.version) as number).fill(0)
  bytes.writeInt32LE(value)
  bytes.writeUInt32LE(flag, 4)
  bytes.writeUInt32LE(request.tag, 8)
  bytes.writeFloatLE(probability, 12)
  if (request.version === 3) return bytes
  bytes.set(digest ?? request.digest, 16)
  bytes.writeUInt32LE(time, 80)
  // This flag tells a 4.x client that the digest is that of a stored hash.
  if (digest && request.version !== 4) bytes[85] = 1
  return bytes
}

export function decodeReply(bytes: Buffer): (Reply & { readonly tag: number }) | undefined {
  if (bytes.length < 84) return undefined
  const [value, flag, tag] = [bytes.readInt32LE(), bytes.readUInt32LE(4), bytes.readUInt32LE(8)]
  return {
    value,
    flag,
    tag,
    probability: bytes.readFloatLE(12),
    digest: bytes.subarray(16, 80),
    time: bytes.readUInt32LE(80),
  }
}
