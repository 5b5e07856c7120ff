import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { edited, file, mail, multipart, part, prose } from '../../../test/support/mails.js'
import { createGuard, fuzzy } from '../../index.js'

const ADVERT = prose(1)

async function knowing(learned, options) {
  const check = fuzzy(options)
  await check.add(learned, 1, 10)
  const guard = createGuard({ checks: [check] })
  const scan = (data, source = '192.0.2.1') => guard.check({ source, data })
  return { check, scan, finds: (data) => scan(data).symbols.length > 0 }
}

test('rejects an edited copy, names the part and the hash, and passes another mail', async () => {
  const check = fuzzy()
  const [hash] = await check.add(mail(ADVERT), 'FUZZY_DENIED', 10)
  const guard = createGuard({ checks: [check] })
  const copy = multipart([part(prose(2)), part(edited(ADVERT))])
  expect(guard.check({ source: 'a', data: copy })).toMatchObject({
    action: 'drop',
    rule: 'FUZZY_DENIED',
    reason: expect.stringMatching(/part 2 \(text\/plain\) is \d\d% like the hash/),
    symbols: [{ matches: [{ hash, part: { number: 2 }, flag: 1, weight: 10 }] }],
  })
  expect(guard.check({ source: 'a', data: mail(prose(2)) })).toMatchObject({ action: 'pass', score: 0 })
  await check.delete(mail(ADVERT))
  expect(guard.check({ source: 'a', data: copy }).action).toBe('pass')
})

test.each([
  [1, 1, 1.350847, undefined],
  [1, 3, 3.865504, 'add header'],
  [1, 10, 8.761937, 'reject'],
  [1, 100_500, 10, 'reject'],
  [2, 3, 3.363023, 'add header'],
  [3, 5, -2, undefined],
])('flag %i with a weight of %i scores %f', async (flag, weight, score, action) => {
  const check = fuzzy()
  await check.add(ADVERT, flag, weight)
  const verdict = createGuard({ checks: [check] }).check({ source: 'a', data: ADVERT })
  expect(verdict.score).toBeCloseTo(score, 2)
  expect(verdict.mail_action).toBe(action)
})

test('takes weights, thresholds and a whitelist', async () => {
  const { scan } = await knowing(ADVERT, {
    weights: { FUZZY_DENIED: 20 },
    actions: { reject: null },
    whitelist: ['10.0.0.0/8'],
  })
  expect(scan(ADVERT)).toMatchObject({ action: 'pass', mail_action: 'add header', score: expect.closeTo(17.52, 2) })
  expect(scan(ADVERT, '10.1.2.3')).toEqual({ action: 'pass', source: '10.1.2.3' })
})

test('gives a flag that a rule does not map its default symbol, unless it is to skip those', async () => {
  const writer = { fuzzy_map: { OURS: { flag: 1 } } }
  const reader = { read_only: true, fuzzy_map: { THEIRS: { flag: 7 } } }
  const names = async (rule) =>
    (await knowing(ADVERT, { rules: [writer, rule] }))
      .scan(ADVERT)
      .symbols.map(({ name }) => name)
      .sort()
  expect(await names(reader)).toEqual(['FUZZY_UNKNOWN', 'OURS'])
  expect(await names({ ...reader, skip_unknown: true })).toEqual(['OURS'])
  await expect(fuzzy({ rules: [writer, reader] }).add(ADVERT, 7)).rejects.toThrow('No fuzzy rules matched for flag 7')
})

test('gives other hashes under other keys', async () => {
  const hashes = async (rule) => (await fuzzy({ rules: [rule] }).hashesOf(ADVERT))[0].hashes[0]
  const [plain, keyed, shingled] = await Promise.all([{}, { fuzzy_key: 'k' }, { fuzzy_shingles_key: 'k' }].map(hashes))
  expect([keyed.shingles, shingled.digest]).toEqual([plain.shingles, plain.digest])
  expect(keyed.digest).not.toEqual(plain.digest)
  expect(shingled.shingles).not.toEqual(plain.shingles)
})

describe('sees through', () => {
  const html = (filler) =>
    mail(
      `<html><body><p>${ADVERT.replace(/ /g, (_, at) => ` ${filler(prose(at, 2))} `)}</p></body></html>`,
      'text/html',
    )
  test.each([
    ['capitals', mail(ADVERT.toUpperCase())],
    ['zero-width characters', mail([...ADVERT].join('\u200b'))],
    ['soft hyphens', mail(ADVERT.replaceAll('a', 'a\xad'))],
    ['Cyrillic letters', mail(ADVERT.replaceAll('a', 'а').replaceAll('o', 'о').replaceAll('e', 'е'))],
    ['wide letters', mail(ADVERT.replace(/[a-z]/g, (letter) => String.fromCharCode(letter.charCodeAt(0) + 0xfee0)))],
    ['accents', mail(ADVERT.replaceAll('e', 'é'))],
    ['digits for letters', mail(ADVERT.replaceAll('o', '0'))],
    ['base64', mail(Buffer.from(ADVERT).toString('base64'), 'text/plain', 'Content-Transfer-Encoding: BASE64\n')],
    [
      'quoted-printable',
      mail(
        ADVERT.replaceAll('a', '=61').replaceAll('o', 'o=\n'),
        'text/plain',
        'Content-Transfer-Encoding: quoted-printable\n',
      ),
    ],
    ['CRLF', mail(ADVERT).replaceAll('\n', '\r\n')],
    [
      'entities and tags inside words',
      mail(ADVERT.replaceAll('a', '<b></b>&#97;').replaceAll('o', '<!-- x -->o'), 'text/html'),
    ],
    ['display: none', html((words) => `<span style="display:none">${words}</span>`)],
    ['visibility: hidden', html((words) => `<span style="visibility: hidden">${words}</span>`)],
    ['a size of 0', html((words) => `<span style="font-size:0px">${words}</span>`)],
    ['white on white', html((words) => `<font color="#FFFFFE">${words}</font>`)],
    ['a hidden class', html((words) => `<style>.x { display: none }</style><i class="x">${words}</i>`)],
    ['a forwarded mail', multipart([part(mail(ADVERT), 'message/rfc822')])],
  ])('%s', async (_, copy) => {
    const { scan } = await knowing(mail(ADVERT))
    expect(scan(copy).symbols[0]?.matches[0].probability).toBe(1)
  })

  test('a charset', async () => {
    const text = 'дорогой друг мы пишем вам потому что ваш счет выбран для нашей новой программы скидок'
    const bytes = Buffer.from([...text].map((letter) => (letter === ' ' ? 32 : letter.charCodeAt(0) - 0x350)))
    const { check } = await knowing(mail(text, 'text/plain; charset=utf-8'))
    const guard = createGuard({ checks: [check] })
    for (const type of ['text/plain; charset=CP1251', 'text/plain', 'text/plain; charset=x-nonsense']) {
      const data = Buffer.concat([Buffer.from(mail('', type)), bytes])
      expect(guard.check({ source: 'a', data }).action, type).toBe('drop')
    }
  })

  test('an edit in a script without spaces', async () => {
    const text = (seed) =>
      [...prose(seed, 40)].map((letter, at) => String.fromCharCode(0x4e00 + letter.charCodeAt(0) * 7 + at)).join('')
    const { finds } = await knowing(text(1))
    expect([finds(`你好${text(1).slice(0, 100)}再见${text(1).slice(104)}`), finds(text(2))]).toEqual([true, false])
  })
})

describe('condemns nothing for', () => {
  test.each([
    ['ruled', `\n-- \n${prose(9, 60)}`],
    ['unruled', `\n\n${prose(9, 150)}`],
  ])('a shared %s footer', async (_, footer) => {
    const { finds } = await knowing(mail(prose(1, 30) + footer))
    expect(finds(mail(prose(2, 15) + footer))).toBe(false)
    expect(finds(mail(edited(prose(1, 30)) + footer))).toBe(true)
  })

  test('a shared logo', async () => {
    const header = '89504e470d0a1a0a0000000d494844520000007800000028'
    const logo = file(Buffer.concat([Buffer.from(header, 'hex'), Buffer.from(prose(3, 500))]), 'image/png', 'inline')
    const { finds } = await knowing(multipart([part(ADVERT), logo], 'related'))
    expect(finds(multipart([part(prose(2)), logo], 'related'))).toBe(false)
  })

  test.each(['', mail(''), mail('  \n'), mail('<p>&nbsp;</p>', 'text/html'), mail('Thanks, see you')])(
    'the body of %j',
    async (empty) => {
      const { check, finds } = await knowing(ADVERT)
      await expect(check.add(empty, 1)).rejects.toThrow('No content')
      expect(finds(empty)).toBe(false)
    },
  )
})

test('deletes by a short hash, only under the given flag, and returns what it deleted', async () => {
  const { check, finds } = await knowing(ADVERT)
  const [hash] = await check.add(ADVERT, 1, 1)
  const short = hash.slice(0, 10)
  expect([await check.deleteHashes([short], 2), await check.delete(ADVERT, 3), finds(ADVERT)]).toEqual([[], [], true])
  expect([await check.deleteHashes([short], 1), await check.deleteHashes([short, hash]), finds(ADVERT)]).toEqual([
    [hash],
    [],
    false,
  ])
})

test('does not reject for an attachment beside other text', async () => {
  const sending = (text) => multipart([part(text), file(prose(3, 200))])
  const { scan } = await knowing(sending(prose(1)))
  expect([prose(2), 'See attached'].map((text) => scan(sending(text)).mail_action)).toEqual([
    'add header',
    'add header',
  ])
})

test('matches an attachment only exactly, and only from min_bytes', async () => {
  const sending = (content, seed) => multipart([part(prose(seed)), file(content)])
  const content = prose(3, 200)
  const { scan, finds } = await knowing(sending(content, 1))
  expect(scan(sending(content, 2)).symbols[0].matches).toMatchObject([{ kind: 'bin', part: { filename: 'offer.pdf' } }])
  expect(finds(sending(`${content}.`, 2))).toBe(false)
  expect((await knowing(sending(content, 1), { min_bytes: '2KiB' })).finds(sending(content, 2))).toBe(false)
})

test.each([
  [
    'nested more than 32 deep',
    Array.from({ length: 40 }).reduce((inner, _, depth) => multipart([inner], 'mixed', `b${depth}.`), part('x')),
  ],
  ['more than 1000 parts', multipart(Array.from({ length: 1001 }, () => part('x')))],
])('judges the start of a mail that is past a limit, and says so: %s', async (warning, rest) => {
  const { scan } = await knowing(ADVERT)
  expect(scan(multipart([part(ADVERT), rest], 'mixed', 'outer'))).toMatchObject({
    action: 'drop',
    warnings: [expect.stringContaining(warning)],
  })
})

test.each(['breakwater', 'mumhash'])('gives a verdict for any damaged mail under %s', async (algorithm) => {
  const whole = Buffer.from(
    multipart([part(ADVERT), part(`<td style="color:red">${ADVERT}`, 'text/html; charset=big5'), file(ADVERT)]),
  )
  const { scan } = await knowing(whole, { rules: [{ algorithm }] })
  const damage = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 60 })
  fc.assert(
    fc.property(damage, fc.nat(whole.length), (bytes, end) => {
      const broken = Buffer.from(whole)
      for (const [at, byte] of bytes) broken[at] = byte
      expect(scan(broken.subarray(0, end)).score).toBeGreaterThanOrEqual(0)
    }),
  )
})

test('takes no edited copy for a shared footer', async () => {
  const { check, finds } = await knowing(ADVERT)
  const texts = Array.from({ length: 300 }, (_, seed) => prose(seed + 2))
  for (const text of texts) await check.add(text, 1, 10)
  expect(texts.filter((text) => !finds(edited(text)))).toEqual([])
})
