const HEADER_BYTES = 512
const ENTRY_BYTES = 128
const MINI_SECTOR_BYTES = 64
/** Streams below this size are stored in the mini stream. */
const MINI_STREAM_CUTOFF = 4096
const END_OF_CHAIN = 0xfffffffe

export interface Entry {
  /** The content of a stream. */
  read(): Buffer
  /** The entries of a storage, by their names in upper case. */
  children(): Map<string, Entry>
}

/**
 * Returns the root storage of a compound file (MS-CFB), or undefined for any other data.
 *
 * Each sector and each directory entry is handed out only once, so `read` and `children` work once for each entry. This
 * ends every cycle, and keeps the sum of all streams below the size of the file, whatever sizes the file declares.
 */
export function openCompoundFile(bytes: Buffer): Entry | undefined {
  if (bytes.length < HEADER_BYTES || bytes.readBigUInt64BE() !== 0xd0cf11e0a1b11ae1n) return undefined
  const sectorBytes = 2 ** bytes.readUInt16LE(30)
  if (sectorBytes !== 512 && sectorBytes !== 4096) return undefined

  const sectors = bytes.subarray(sectorBytes)
  const readChain = chainReader(sectors, sectorBytes, allocationTable(bytes, sectors, sectorBytes))
  const directory = readChain(bytes.readUInt32LE(48))
  const listed = new Uint8Array(Math.floor(directory.length / ENTRY_BYTES))
  if (listed.length === 0) return undefined
  listed[0] = 1

  const field = (id: number, offset: number): number => directory.readUInt32LE(id * ENTRY_BYTES + offset)
  let readMiniChain: ChainReader | undefined

  function read(id: number): Buffer {
    const [start, size] = [field(id, 116), field(id, 120)]
    if (size >= MINI_STREAM_CUTOFF) return readChain(start, size)
    readMiniChain ??= chainReader(readChain(field(0, 116)), MINI_SECTOR_BYTES, readChain(bytes.readUInt32LE(60)))
    return readMiniChain(start, size)
  }

  function children(parent: number): Map<string, Entry> {
    const found = new Map<string, Entry>()
    const pending = [field(parent, 76)]
    for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
      if (listed[id] !== 0) continue
      listed[id] = 1
      pending.push(field(id, 68), field(id, 72))
      const at = id * ENTRY_BYTES
      const name = directory.toString('utf16le', at, at + Math.min(62, directory.readUInt16LE(at + 64) - 2))
      found.set(name.toUpperCase(), entry(id))
    }
    return found
  }

  function entry(id: number): Entry {
    return { read: () => read(id), children: () => children(id) }
  }

  return entry(0)
}

/** Joins the sectors of the FAT. The header lists the first 109, and a chain of DIFAT sectors lists the others. */
function allocationTable(header: Buffer, sectors: Buffer, sectorBytes: number): Buffer {
  const sector = (number: number): Buffer => sectors.subarray(number * sectorBytes, (number + 1) * sectorBytes)
  const needed = Math.ceil(sectors.length / sectorBytes / (sectorBytes / 4))
  const table = Buffer.alloc(needed * sectorBytes, 0xff)
  let list = header.subarray(76, HEADER_BYTES)
  let nextList = header.readUInt32LE(68)
  for (let index = 0; index < needed; index++) {
    if (list.length === 0) {
      const difat = sector(nextList)
      if (difat.length < sectorBytes) break
      list = difat.subarray(0, -4)
      nextList = difat.readUInt32LE(sectorBytes - 4)
    }
    sector(list.readUInt32LE()).copy(table, index * sectorBytes)
    list = list.subarray(4)
  }
  return table
}

type ChainReader = (first: number, size?: number) => Buffer

function chainReader(sectors: Buffer, sectorBytes: number, table: Buffer): ChainReader {
  const used = new Uint8Array(Math.ceil(sectors.length / sectorBytes))
  return (first, size = sectors.length) => {
    const chain: number[] = []
    for (let number = first; used[number] === 0 && chain.length * sectorBytes < size; ) {
      used[number] = 1
      chain.push(number)
      number = number * 4 + 4 <= table.length ? table.readUInt32LE(number * 4) : END_OF_CHAIN
    }
    const content = Buffer.alloc(chain.length * sectorBytes)
    let length = 0
    for (const number of chain)
      length += sectors.copy(content, length, number * sectorBytes, (number + 1) * sectorBytes)
    return content.subarray(0, Math.min(length, size))
  }
}
