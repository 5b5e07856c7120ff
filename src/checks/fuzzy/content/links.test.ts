import { describe, expect, test } from 'vitest'
import { trained } from '../../../../test/support/fuzzy.js'
import { jpeg, png } from '../../../../test/support/mail-containers.js'
import { file, letter, multipart, page, part, prose } from '../../../../test/support/mails.js'

const notice = (action, name = 'Ada', help = 'https://bank.example.com/help') =>
  page(
    `<p>Hello ${name},</p><p>${prose(1, 50)}</p><p><a href="${action}">Review</a></p><hr><p><a href="${help}">Help</a></p>`,
  )
const [GENUINE, EVIL] = ['https://bank.example.com/review', 'https://bank-help.example.net/review']
const safeLink = (link) => `https://eur01.safelinks.protection.outlook.com/?url=${encodeURIComponent(link)}&amp;data=05`

describe('a phish does not get the notice that it copies rejected', () => {
  test.each([
    ['if it keeps the other links', notice(EVIL), notice(GENUINE)],
    ['if it swaps a link in the footer', notice(GENUINE, 'Ada', EVIL), notice(GENUINE)],
    ['if its host is in the same domain', notice('https://x.example.com/'), notice(GENUINE)],
    ['if a gateway has rewritten the links', notice(safeLink(EVIL)), notice(safeLink(GENUINE))],
    ["if it uses the brand's own redirector", notice(`${GENUINE}?next=${EVIL}`), notice(GENUINE)],
    ['if both use one shortener', notice('https://bit.ly/abc'), notice('https://bit.ly/xyz')],
    [
      'if it swaps a phone number',
      letter(`${prose(1, 50)} +1 202 555 0100`),
      letter(`${prose(1, 50)} +1 202 555 0199`),
    ],
    ['if it has no link', letter(prose(1, 50)), letter(`${prose(1, 50)} ${GENUINE}`)],
  ])('%s', async (_, phish, genuine) => {
    const { actions, match } = await trained([phish])
    expect(actions(phish.replace('Ada', 'Cy'), genuine)).toEqual(['reject', 'add header'])
    expect(match(genuine).doubt).toBe('its links lead elsewhere')
  })
})

test('a report with rewritten links rejects the copies that arrive without', async () => {
  expect((await trained([notice(safeLink(EVIL))])).actions(notice(`${EVIL}?id=2`, 'Cy'))).toEqual(['reject'])
})

test.each([{ FUZZY_DENIED: 10 }, { FUZZY_DENIED: 40 }])(
  'matches with a doubt never add up to a rejection under %j',
  async (weights) => {
    const { check, scan } = await trained([notice(EVIL)], { weights })
    await check.add(notice(`${EVIL}.org`.replace('bank', 'b')), 2, 1000)
    expect(scan(notice(GENUINE))).toMatchObject({
      action: 'pass',
      mail_action: 'add header',
      score: 5.99,
      symbols: [{}, {}],
    })
  },
)

describe('a mail that was learned as good', () => {
  test('stays good, rescues its copies, and spares no phish', async () => {
    const { check, actions } = await trained([notice(EVIL), notice(GENUINE, 'Bob')])
    await check.add(notice(GENUINE), 3)
    expect(await check.add(notice(GENUINE), 1, 100)).toEqual([])
    expect(actions(notice(GENUINE), notice(GENUINE, 'Bob'), notice(GENUINE, 'Cy Marsh'))).toEqual([
      'clean',
      'clean',
      'clean',
    ])
    expect(actions(notice(EVIL, 'Cy'), notice('https://new.example.net/'))).toEqual(['reject', 'reject'])
  })

  test('spares no phish that has its links and one more sentence', async () => {
    const phish = notice(GENUINE, `Ada. ${prose(2, 14)}`)
    const { check, actions } = await trained([phish])
    await check.add(notice(GENUINE), 3)
    expect(actions(phish, notice(GENUINE, 'Bob'))).toEqual(['reject', 'clean'])
  })

  test('is found among a thousand newer phishes', async () => {
    const { check, actions } = await trained([])
    await check.add(notice(GENUINE), 3)
    for (let count = 0; count < 1000; count++) await check.add(notice(`https://h${count}.example.net/`), 1, 10)
    expect(actions(notice(GENUINE, 'Bob'))).toEqual(['clean'])
  })

  test('gives no credit to a spam that has its attachment', async () => {
    const sending = (seed) => multipart([part(prose(seed)), file(prose(3, 200))])
    const { check, scan } = await trained([sending(1)])
    await check.add(sending(2), 3)
    expect(scan(sending(1)).symbols.map(({ name }) => name)).toEqual(['FUZZY_DENIED'])
  })
})

test('the weights of near copies add up', async () => {
  const { check, actions, match } = await trained([])
  const seen = []
  for (const name of ['Ada', 'Bob', 'Cy', 'Dee', 'Eve', 'Fay']) {
    await check.add(notice(EVIL, name), 1, 1)
    seen.push(...actions(notice(EVIL, 'Gus')))
  }
  expect(seen).toEqual(['clean', 'clean', 'add header', 'add header', 'add header', 'reject'])
  expect(match(notice(EVIL, 'Gus')).weight).toBe(6)
})

describe('a mail with almost no text', () => {
  const advert = (link, image, options) => page(`<center><a href="${link}"><img src="${image}"></a></center>`, options)
  const SPAM = advert('https://spam.example.net/a?u=1', 'https://img.example.net/1.png')

  test('is found by its hosts and its structure, and not by one of them', async () => {
    const { actions } = await trained([SPAM])
    expect(
      actions(SPAM.replace('u=1', 'u=2'), advert('https://spam.example.net/b', 'https://img.example.net/2.png')),
    ).toEqual(['reject', 'add header'])
    const honest = [
      advert('https://shop.example.com/b', 'https://cdn.example.com/2.png', { from: 'b@example.com' }),
      letter('Is https://spam.example.net/ safe?'),
      letter(`${prose(1)} https://spam.example.net/a`),
    ]
    expect(actions(...honest)).toEqual(['clean', 'clean', 'clean'])
  })

  test('does not make a popular host suspect', async () => {
    const { actions } = await trained([
      letter('https://www.youtube.com/watch?v=aaa'),
      letter('https://news.example.com/a'),
    ])
    expect(actions(letter('https://www.youtube.com/watch?v=bbb'), letter('https://news.example.com/b'))).toEqual([
      'clean',
      'clean',
    ])
  })

  test.each([
    ['image/png', png],
    ['image/jpeg', jpeg],
  ])('matches its %s whatever the metadata', async (type, image) => {
    const sending = (options) => multipart([file(image({ width: 600, height: 400, ...options }), type, 'inline')])
    const { actions } = await trained([sending({ comment: 'a' })], { min_bytes: 1 })
    expect(actions(sending({ comment: 'another' }), sending({ seed: 2 }))).toEqual(['reject', 'clean'])
  })
})

test("a bulk sender's other mail gets a header after two reports, until one of its mails is learned as good", async () => {
  const issue = (seed, from = 'news@example.net') =>
    page(
      `<img src="https://img.example.net/${seed}.png"><p>${prose(seed)}</p><a href="https://click.example.net/${seed}">More</a>`,
      { from },
    )
  const { check, actions } = await trained([issue(1)])
  expect(actions(issue(9))).toEqual(['clean'])
  await check.add(issue(2), 1, 10)
  expect(actions(issue(9), issue(9, 'other@example.com'))).toEqual(['add header', 'clean'])
  await check.add(issue(3), 3)
  expect(actions(issue(9), issue(1))).toEqual(['clean', 'reject'])
})
