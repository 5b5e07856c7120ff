import { expect, test } from 'vitest'
import { compoundFile } from '../../../../test/support/mail-containers.js'
import { openCompoundFile } from './compound-file.js'

const entryAt = (file, name) => file.indexOf(Buffer.from(name, 'utf16le'))
const entriesOf = (file) => openCompoundFile(file).children()

test.each([512, 4096])('reads streams on both sides of the mini stream cutoff, with sectors of %i bytes', (size) => {
  const streams = [0, 1, 64, 4095, 4096, 70_000].map((length) => Buffer.alloc(length, `${length} `))
  const folder = entriesOf(compoundFile({ Folder: { ...streams } }, size)).get('FOLDER')
  expect([...folder.children().values()].map((entry) => entry.read().toString())).toEqual(streams.map(String))
})

test('reads a file whose FAT is too long to be listed in the header', () => {
  const large = Buffer.alloc(16 * 2 ** 20, 'large')
  expect(entriesOf(compoundFile({ large })).get('LARGE').read().equals(large)).toBe(true)
})

test('ends a stream at a cycle in the FAT, whatever size it declares', () => {
  const file = compoundFile({ stream: Buffer.alloc(5000) })
  file.writeUInt32LE(0xffffffff, entryAt(file, 'stream') + 120)
  file.writeUInt32LE(0, (file.readUInt32LE(76) + 1) * 512 + 2 * 4)
  expect(entriesOf(file).get('STREAM').read()).toHaveLength(3 * 512)
})

test('gives shared sectors to one stream only', () => {
  const file = compoundFile({ first: Buffer.alloc(5000), second: Buffer.alloc(5000) })
  file.writeUInt32LE(0, entryAt(file, 'second') + 116)
  expect([...entriesOf(file).values()].map((entry) => entry.read().length)).toEqual([5000, 0])
})

test('lists an entry once although it is its own sibling and child', () => {
  const file = compoundFile({ loop: {} })
  for (const link of [68, 72, 76]) file.writeUInt32LE(1, entryAt(file, 'loop') + link)
  const entries = entriesOf(file)
  expect([...entries.keys()]).toEqual(['LOOP'])
  expect(entries.get('LOOP').children().size).toBe(0)
})
