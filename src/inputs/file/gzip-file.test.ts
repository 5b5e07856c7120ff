import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { GzipFile } from './gzip-file.js'
import { digestOf } from './mark.js'

const TEXT = Buffer.from(Array.from({ length: 60_000 }, (_, index) => `line ${index * 7919}\n`).join(''))
const inMemory = (bytes) => ({
  stat: () => ({ size: bytes.length }),
  read: (position, length) => bytes.subarray(position, position + length),
})

async function readAll(file) {
  const chunks = []
  for (let position = 0; position < file.stat().size; position += chunks.at(-1).length) {
    await file.load(position, position + 5000)
    expect(digestOf(file, position)).toBe(digestOf(inMemory(TEXT), position))
    chunks.push(file.read(position, 5000))
  }
  return Buffer.concat(chunks)
}

test.each([
  ['one member', gzipSync(TEXT)],
  ['two members', Buffer.concat([gzipSync(TEXT.subarray(0, -100)), gzipSync(TEXT.subarray(-100))])],
])('a gzip file of %s has the content and the digests of its original', async (_, bytes) => {
  const damage = []
  expect((await readAll(new GzipFile(inMemory(bytes), (error) => damage.push(error)))).equals(TEXT)).toBe(true)
  expect(damage).toEqual([])
})

test('a gzip file that is cut short gives what it has, and reports the damage once', async () => {
  const damage = []
  const read = await readAll(
    new GzipFile(inMemory(gzipSync(TEXT).subarray(0, 100_001)), (error) => damage.push(error.message)),
  )
  expect(read.length).toBeGreaterThan(200_000)
  expect(read.equals(TEXT.subarray(0, read.length))).toBe(true)
  expect(damage).toEqual([expect.stringContaining('cut short')])
})
