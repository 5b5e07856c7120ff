import { randomBytes } from 'node:crypto'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { expect } from 'vitest'
import { HashStore } from '../../src/checks/fuzzy/hash-store.js'
import { Responder } from '../../src/checks/fuzzy/io/responder.js'
import { encodeRequest } from '../../src/checks/fuzzy/protocol/wire.js'
import { stemsOf } from '../../src/checks/fuzzy/rspamd/language.js'
import { tokensOf } from '../../src/checks/fuzzy/rspamd/tokens.js'
import { storageSchema } from '../../src/checks/fuzzy/storage-options.js'
import { visibleText } from '../../src/formats/html/visible-text.js'
import { parseMail } from '../../src/formats/mail/mime.js'
import { createGuard, fuzzy, manualClock } from '../../src/index.js'
import { MilterSession, packet } from '../../src/inputs/milter/protocol.js'
import { parseHeaders } from '../../src/inputs/rspamd/request.js'
import { decompressMail } from '../../src/inputs/rspamd/zstd.js'
import { breakwater } from '../support/command.js'
import { serve } from '../support/daemon.js'
import { trained } from '../support/fuzzy.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'
import { file, mail, multipart, part, prose } from '../support/mails.js'
import { finishAtOnce } from '../support/work-clock.js'

const hashesOf = (data, rule = {}) => fuzzy({ rules: [rule] }).add(data, 1)

pastLimit('A mail', (bytes, parts, depth) => {
  const guard = createGuard({ checks: [fuzzy()] })
  const nested = (levels) => `${'Content-Type: message/rfc822\n\n'.repeat(levels)}text`
  const shapes = [
    (more) => Buffer.alloc(bytes + more, 'Content-Type: video/mp4\n\n'),
    (more) => multipart(Array(parts + more).fill(part('text'))),
    (more) => nested(depth + more),
  ]
  for (const shape of shapes)
    expect([0, 1].map((more) => guard.check({ source: 'a', data: shape(more) }).warnings?.length)).toEqual([
      undefined,
      1,
    ])
})

pastLimit('Headers of a mail or a part', (bytes) => {
  const subjectAfter = (length) =>
    parseMail(Buffer.from(`${'A: '.padEnd(length - 1, 'x')}\nSubject: s\n\ntext`)).headers.raw('subject')
  expect([subjectAfter(bytes - 10), subjectAfter(bytes)]).toEqual(['s', ''])
})

pastLimit('Text that is hashed', async (ofMail, ofPart, forRspamd, words) => {
  const lastWordCounts = async (length, rule) => {
    const [a, b] = ['a', 'b'].map((word) => mail(prose(1).padEnd(length - 1) + word))
    return String(await hashesOf(a, rule)) !== String(await hashesOf(b, rule))
  }
  expect([await lastWordCounts(ofPart), await lastWordCounts(ofPart + 1)]).toEqual([true, false])
  const rspamd = { algorithm: 'mumhash' }
  expect([await lastWordCounts(forRspamd, rspamd), await lastWordCounts(forRspamd + 1, rspamd)]).toEqual([true, false])
  // As if few bytes were left, so that no word is thinned out.
  expect(tokensOf('a '.repeat(words + 1), 1, false)).toHaveLength(words)
  const afterFiller = async (length, rule) =>
    (await hashesOf(multipart([part(prose(1).padEnd(length)), file(prose(2), 'text/plain')]), rule)).length
  for (const rule of [{ min_bytes: '1MiB' }, { ...rspamd, min_bytes: '1MiB' }])
    expect([await afterFiller(ofMail - 2000, rule), await afterFiller(ofMail, rule)]).toEqual([2, 1])
})

pastLimit('Text that is compared with learned texts', async (lines, words, ofMail) => {
  const { actions } = await trained([mail(prose(1))])
  const afterLines = (count) => mail(`${'.\n'.repeat(count)}${prose(1)}`)
  const afterWords = (count) => mail(`${'ab '.repeat(count)}${prose(1)}`)
  const fillers = (count) =>
    times(count / words, (seed) => file(`${prose(seed + 2, 2)} ${'ab '.repeat(words)}`, 'text/plain'))
  const afterFiles = (count) => multipart([...fillers(count), file(prose(1), 'text/plain')])
  expect(actions(afterLines(lines - 1), afterWords(words - 100), afterFiles(ofMail - words))).not.toContain('clean')
  expect(actions(afterLines(lines), afterWords(words), afterFiles(ofMail))).toEqual(['clean', 'clean', 'clean'])
})

pastLimit('Mails inside a mail', async (depth, wrappings) => {
  const { actions } = await trained([mail(prose(1))])
  const nested = (levels) => 'Content-Type: message/rfc822\n\n'.repeat(levels) + mail(prose(1))
  const saved = (text) => file(mail(text), 'application/octet-stream', 'attachment; filename="a.eml"')
  const last = (count) => multipart([...Array(count - 1).fill(saved('')), saved(prose(1))])
  expect(actions(nested(depth), nested(depth + 1), last(wrappings), last(wrappings + 1))).toEqual([
    'add header',
    'clean',
    'add header',
    'clean',
  ])
})

pastLimit('Links of a mail', async (links) => {
  const lastCounts = async (count) => {
    const [a, b] = ['a', 'b'].map((host) =>
      mail(`${prose(1)} ${times(count - 1, (page) => `http://x/${page}`).join(' ')} http://${host}/`),
    )
    return String(await hashesOf(a)) !== String(await hashesOf(b))
  }
  expect([await lastCounts(links), await lastCounts(links + 1)]).toEqual([true, false])
})

pastLimit('A map that `import rspamd` reads', (bytes) => {
  const imported = (length) =>
    breakwater(['import', 'rspamd', 'fuzzy.conf'], {
      files: {
        'fuzzy.conf': 'fuzzy_check { whitelist = "./a.map"; rule { algorithm = "mumhash"; } }',
        'a.map': '192.0.2.7\n#'.padEnd(length),
      },
    })
  expect([bytes, bytes + 1].map((length) => imported(length).stdout.includes('192.0.2.7'))).toEqual([true, false])
})

pastLimit("A word that is stemmed, for Rspamd's algorithms", (length) => {
  const words = [length, length + 1].map((each) => 'walking'.padStart(each, 'ba'))
  expect(stemsOf(words, '').map((stem) => stem.slice(-4))).toEqual(['walk', 'king'])
})

pastLimit('Hashes of a mail', async (hashes) => {
  expect(await hashesOf(multipart(times(hashes + 1, (seed) => file(prose(seed + 1, 200)))))).toHaveLength(hashes)
})

pastLimit('HTML', (depth, rules) => {
  const deep = (levels) => `${'<b>'.repeat(levels - 1)}<i hidden>text`
  const styled = (count) =>
    `<style>${times(count - 1, (number) => `.c${number}{color:red}`).join('')}.last{display:none}</style><i class=last>text`
  expect([deep(depth), deep(depth + 1), styled(rules), styled(rules + 1)].map(visibleText)).toEqual([
    '',
    'text',
    '',
    'text',
  ])
})

pastLimit('Hashes in the storage', async (usual, most) => {
  // Five million take 3 GB, so a backend says that it has them. src/checks/fuzzy fills a smaller storage.
  const addTo = (count) =>
    new HashStore(manualClock(), { count: () => count, update() {} }).add([{ digest: Buffer.alloc(64) }], 1, 1)
  await addTo(usual - 1)
  await expect(addTo(usual)).rejects.toThrow('the storage is full')
  expect([most, most + 1].map((max_hashes) => storageSchema.safeParse({ max_hashes }).success)).toEqual([true, false])
})

pastLimit('Stored hashes compared for one shingle', async (compared) => {
  const store = new HashStore(manualClock(1000))
  const shingles = randomBytes(256)
  // Of the first 16, which lead to it, it has only one in common with the learned hash.
  const sought = { digest: randomBytes(64), shingles: Buffer.from(shingles).fill(1, 8, 128) }
  const addCopy = (bytes) =>
    store.add(
      [{ digest: randomBytes(64), shingles: Buffer.concat([shingles.subarray(0, bytes), randomBytes(256 - bytes)]) }],
      1,
      1,
    )
  await addCopy(256)
  for (let count = 1; count < compared; count++) await addCopy(8)
  expect(store.find(sought)).toMatchObject({ probability: 17 / 32 })
  await addCopy(8)
  expect([store.find(sought), store.find({ ...sought, shingles }).flag]).toEqual([undefined, 1])
})

function writerTo(add) {
  const responder = new Responder({ add }, () => undefined)
  responder.prepare({ allow_update: ['192.0.2.1'] })()
  const request = { version: 4, command: 'add', flag: 1, weight: 1, digest: Buffer.alloc(64) }
  return {
    counts: responder.counts,
    write: (tag) => responder.respond(encodeRequest({ ...request, tag }), '192.0.2.1'),
  }
}

pastLimit('Writes that wait in `fuzzy_storage`', (writes) => {
  const { write, counts } = writerTo(() => new Promise(() => undefined))
  expect([times(writes + 1, write).indexOf(undefined), counts.refused]).toEqual([writes, 1])
})

pastLimit('Writes remembered, to count each once', async (writes) => {
  const { write, counts } = writerTo(async () => undefined)
  for (let tag = 0; tag < writes; tag++) await write(tag)
  for (const tag of [0, writes, 0]) await write(tag)
  expect(counts.adds).toBe(writes + 2)
})

pastLimit('A milter packet', (bytes) => {
  const replies = (length) => [...new MilterSession().push(packet('B', 'x'.repeat(length - 1)))]
  expect(replies(bytes)).toEqual([packet('c')])
  expect(() => replies(bytes + 1)).toThrow('not the milter protocol')
})

pastLimit('Recipients that a milter notes', (recipients) => {
  const packets = Buffer.concat([...Array(recipients + 1).fill(packet('R', 'a')), packet('E')])
  expect([...new MilterSession().push(packets)].at(-1).meta.rcpt).toHaveLength(recipients)
})

pastLimit('Recipients in a request from Exim', (recipients) => {
  expect(parseHeaders('Rcpt: a\r\n'.repeat(recipients + 1)).rcpt).toHaveLength(recipients)
})

pastLimit('The headers of a request to `rspamd`', async (bytes) => {
  const { ports } = await serve({ inputs: [{ rspamd: { listen: '127.0.0.1:0' } }] })
  const answer = (length) =>
    text(connect(ports[0], '127.0.0.1').end(`GET /ping HTTP/1.0\r\nA: ${'x'.repeat(length)}\r\n\r\n`)).catch(String)
  expect([await answer(bytes - 100), await answer(bytes)].map((each) => each.includes('pong'))).toEqual([true, false])
})

pastLimit('A mail in zstd', (window, blocks) => {
  // Each block is one byte, written as a run.
  const frame = (windowCode, count) =>
    Buffer.from(`28b52ffd00${windowCode.toString(16)}${'0a000061'.repeat(count - 1)}0b000061`, 'hex')
  const decompress = (bytes) => finishAtOnce(decompressMail(bytes))
  const largest = (Math.log2(window) - 10) << 3
  expect([decompress(frame(largest, 1)).length, decompress(frame(16, blocks)).length]).toEqual([1, blocks])
  expect(() => decompress(frame(largest + 1, 1))).toThrow('window is larger')
  for (const costly of [frame(16, blocks + 1), frame(largest, 200)])
    expect(() => decompress(costly)).toThrow('too many blocks')
  expect(() => decompress(Buffer.concat([frame(16, 1), frame(160, 1)]))).toThrow('more than one frame')
  expect([...decompressMail(frame(16, 100))], 'a pause after each block').toHaveLength(100)
})
