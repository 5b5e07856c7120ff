import { xxhash3, xxhash64 } from 'hash-wasm'
import { expect, test } from 'vitest'
import { RECORDED } from '../../../../test/support/mails.js'
import { parseMail } from '../../../formats/mail/mime.js'
import { Shingler } from '../../../similarity/shingler.js'
import { hex } from '../hash.js'
import { Hasher } from '../hasher.js'

const numbers = (shingles) =>
  Array.from({ length: 32 }, (_, index) =>
    shingles
      .readBigUInt64LE(8 * index)
      .toString(16)
      .padStart(16, '0'),
  ).join(' ')

const cases = RECORDED.messages.flatMap((each) =>
  Object.keys(each.hashes.find(({ shingles }) => shingles)?.shingles ?? { mumhash: '' }).map((algorithm) => ({
    ...each,
    algorithm,
  })),
)

test.each(cases)('gives the $algorithm hashes that Rspamd gave $name', ({ algorithm, config, message, hashes }) => {
  const { locale, ...settings } = { ...RECORDED.default_config, ...config }
  const hasher = new Hasher({ ...settings, algorithm, dots_join_words: locale !== 'C.UTF-8' })
  const ours = hasher.hash(parseMail(Buffer.from(message))).hashes
  expect(ours.map(({ digest, shingles }) => [hex(digest), shingles && numbers(shingles)]).sort()).toEqual(
    hashes.map(({ digest, shingles }) => [digest, shingles?.[algorithm]]).sort(),
  )
})

test.each([
  ['xxhash', xxhash64],
  ['fasthash', xxhash3],
])('%s agrees with the reference library for words of each length', async (algorithm, reference) => {
  const seed = Buffer.from(RECORDED.derived.shingle_keys.slice(0, 16), 'hex')
  const shingler = new Shingler('rspamd')
  for (let length = 1; length <= 128; length++) {
    const word = 'abcdefghijklmnopqrstuvw'.repeat(6).slice(0, length)
    const ours = numbers(shingler.rspamd(algorithm, `${word} b c `, 3)).slice(0, 16)
    expect(ours, word).toBe(await reference(word, seed.readUInt32LE(0), seed.readUInt32LE(4)))
  }
})
