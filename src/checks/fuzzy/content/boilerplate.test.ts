import { describe, expect, test } from 'vitest'
import { trained } from '../../../../test/support/fuzzy.js'
import { times } from '../../../../test/support/logs.js'
import { edited, file, letter, multipart, page, part, prose } from '../../../../test/support/mails.js'

// Made-up words, which no list of phrases knows.
const [BANNER, FOOTER] = [prose(901, 50), prose(902, 60)]
const wrapped = (text) => letter(`${BANNER}\n\n${text}\n\n${FOOTER}`)

describe('text that unrelated learned mails share', () => {
  const BARE = [wrapped('See https://spam.example.net/'), wrapped(prose(10, 8))]
  const HONEST = [wrapped('Yes, thanks.'), wrapped(prose(20, 30)), letter(`${BANNER}\n\n${prose(21, 300)}`)]

  test('is not known from mails that have nothing else', async () => {
    expect((await trained(BARE)).actions(HONEST[0])).not.toEqual(['clean'])
  })

  test.each([2, 40, 400])('is no match once %i other mails have it, and their copies still match', async (count) => {
    const pitches = times(count, (seed) => prose(100 + seed, 200))
    const { actions } = await trained([...BARE, ...pitches.map(wrapped)])
    expect(actions(...HONEST)).toEqual(['clean', 'clean', 'clean'])
    expect(actions(wrapped(edited(pitches[1])))).toEqual(['reject'])
  })

  test('is no match in an empty mail that has the same digest', async () => {
    const { actions } = await trained([wrapped(''), ...times(8, (seed) => wrapped(prose(100 + seed, 200)))])
    expect(actions(wrapped(''))).toEqual(['clean'])
  })

  test('has links that are no match either', async () => {
    const listed = (text) => letter(`${text}\n\n${prose(902, 30)} https://lists.example.org/archive`)
    const { actions } = await trained([listed('Hi'), ...times(4, (seed) => listed(prose(100 + seed, 200)))])
    expect(actions(listed('Thanks, Bob'))).toEqual(['clean'])
  })

  test('is not a pitch that comes with a little filler', async () => {
    const copy = (seed) => letter(`${prose(1, 150)}\n\n${prose(seed, 15)}`)
    expect((await trained(times(30, (seed) => copy(100 + seed)))).actions(copy(5))).not.toEqual(['clean'])
  })
})

test.each([
  'EXTERNAL EMAIL: Be careful with links and attachments. Report anything suspicious to the help desk.',
  "You don't often get email from this sender. Learn why this is important, and report anything suspicious.",
  'ACHTUNG: Diese Nachricht kommt von einem externen Absender. Klicken Sie nicht auf Links und öffnen Sie keine Anhänge, wenn Sie den Absender nicht kennen.',
  "ATTENTION : ce courriel provient de l'extérieur. Ne cliquez sur aucun lien et n'ouvrez pas les pièces jointes sans connaître l'expéditeur.",
  'Ten mail pochodzi spoza organizacji. Uwaga na linki i nie otwieraj załączników od nieznanego nadawcy, nawet gdy wygląda znajomo.',
])('a notice is no match after one report: %s', async (notice) => {
  const { actions } = await trained([
    letter(`${notice}\n\nLook https://spam.example.net/a`),
    letter(`${notice}\n${prose(1, 14)}`),
  ])
  expect(actions(letter(`${notice}\n\nSee you at noon.`), letter(`${notice}\nFine by me.`))).toEqual(['clean', 'clean'])
  expect(actions(letter(prose(1, 14)))).toEqual(['reject'])
})

test('the signature of an account that sent spam does not mark its owner', async () => {
  const signature =
    '\n\nAda Marsh\nHead of Purchasing and Stores\nHarrow Lane Trading Ltd\nUnit 4 Quay Street, Erewhon\nhttps://example.org/'
  const { actions } = await trained([
    letter(`Please open the shared file now https://spam.example.net/${signature}`),
    letter(prose(1, 10) + signature),
  ])
  expect(actions(letter(`The order is approved.${signature}`), letter(prose(2, 60) + signature))).toEqual([
    'clean',
    'clean',
  ])
})

test("a spammer's note in a service's template does not get the service's other mail rejected", async () => {
  const notice = (note) =>
    page(`<p>${prose(1, 80)}</p><hr><p>${note}</p><p><a href="https://pay.example.com/">${prose(2, 20)}</a></p>`)
  const { actions } = await trained([notice(prose(3, 20))])
  expect(actions(notice(prose(3, 20)), notice(prose(4, 20)), notice(''))).toEqual([
    'reject',
    'add header',
    'add header',
  ])
})

test('a cover note does not match beside another attachment, unless the subject is the same', async () => {
  const sending = (seed, subject) => multipart([part(prose(1, 25)), file(prose(seed, 200))]).replace('Hello', subject)
  const { actions } = await trained([sending(2, 'Your overdue invoice')])
  expect(actions(sending(2, 'Scan'), sending(3, 'Scan'), sending(3, 'Your overdue invoice 17'))).toEqual([
    'reject',
    'clean',
    'add header',
  ])
})

test.each([
  ['before it', (pitch) => letter(`${prose(2, 300)}\n\n${pitch}`)],
  ['around it', (pitch) => letter(`${prose(2, 900)} ${pitch} ${prose(3, 900)}`)],
  ['above a signature mark', (pitch) => letter(`${prose(2, 100)}\n-- \n${pitch}`)],
  ['below many empty lines', (pitch) => letter(`${pitch}${'\n'.repeat(30_000)}${prose(2, 300)}`)],
  ['after many empty lines', (pitch) => page(`${'<br>'.repeat(30_000)}${pitch}`)],
])('a known pitch is found with filler %s', async (_, padded) => {
  expect((await trained([letter(prose(1, 40))])).actions(padded(prose(1, 40)))).not.toEqual(['clean'])
})

test('filler far below the pitch is not learned', async () => {
  const padded = (seed) => letter(`${prose(1, 30)}${'\n'.repeat(20)}${prose(seed, 500)}`)
  expect((await trained([padded(2)])).actions(padded(3), letter(prose(2, 500)))).toEqual(['reject', 'clean'])
})
