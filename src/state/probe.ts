// Reads the whole store without writing to it, and prints what is wrong, if anything.
// This runs as a separate process, because LMDB maps its file into memory and a damaged file can crash the reader.
import { messageOf } from '../lib/text.js'
import { checkedRecords, FORMAT, FORMAT_KEY, openDatabase } from './records.js'

function faultOf(folder: string): string {
  const database = openDatabase(folder, true)
  const { entryCount } = database.getStats() as { entryCount: number }
  const format = database.get(FORMAT_KEY)?.toString()
  if (format === undefined)
    return entryCount === 0 ? '' : 'it is damaged, or not a store of ours (it has no format version)'
  if (format !== String(FORMAT))
    return `it has format ${format.slice(0, 20)}, and this version reads only format ${FORMAT}`
  let records = 0
  for (const _ of checkedRecords(database)) records++
  return records + 1 === entryCount ? '' : 'it is damaged (records are missing)'
}

try {
  process.stdout.write(faultOf(process.argv[2] ?? ''))
} catch (error) {
  process.stdout.write(`it is damaged (${messageOf(error)})`)
}
