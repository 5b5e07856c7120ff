import { describe, expect, test } from 'vitest'
import { trained } from '../../../../test/support/fuzzy.js'
import { compressedRtf, htmlInRtf, msgFile, tnefFile } from '../../../../test/support/mail-containers.js'
import { file, letter, multipart, page, part, prose } from '../../../../test/support/mails.js'

const PITCH = `${prose(1, 40)} https://spam.example.net/`
const SPAM = letter(PITCH, { subject: 'You won' })
const WORDS = prose(2, 50)
const forward = (text, subject = 'Fwd: You won') => letter(`${WORDS}\n\n${text}`, { subject })
const fields = (...labels) =>
  ['Zorbix <win@example.net>', '2 March 2026 09:14', 'ada@example.org', 'You won']
    .map((value, at) => `${labels[at]}: ${value}`)
    .join('\n')
const ENGLISH = fields('From', 'Date', 'To', 'Subject')
const quoted = (text) => text.replace(/^/gm, '> ')
const attaching = (attachment) => multipart([part(WORDS), attachment])
const HTML_FIELDS = ENGLISH.replaceAll('<', '&lt;').replace(/^\w+:/gm, '<b>$&</b>').replaceAll('\n', '<br>')

describe.each([
  ['Gmail', forward(`---------- Forwarded message ---------\n${ENGLISH}\n\n${PITCH}\n\n-- \n${WORDS}`)],
  [
    'Outlook in German',
    forward(`${'_'.repeat(32)}\n${fields('Von', 'Gesendet', 'An', 'Betreff')}\n\n${PITCH}`, 'WG: You won'),
  ],
  [
    'Outlook in French, without a ruled line',
    forward(`${fields('De ', 'Envoyé ', 'À ', 'Objet ')}\n${PITCH}`, 'TR : You won'),
  ],
  [
    'a client in Chinese',
    forward(`${fields('发件人', '发送时间', '收件人', '主题').replaceAll(': ', '：')}\n\n${PITCH}`, '转发: You won'),
  ],
  [
    'a client in a language whose labels are not listed',
    forward(`${fields('Oddi wrth', 'Anfonwyd', 'At', 'Pwnc')}\n\n${PITCH}`, 'Yml: You won'),
  ],
  ['Apple Mail', forward(`${quoted(`Begin forwarded message:\n\n${ENGLISH}\n\n${PITCH}`)}\n\n${WORDS}`)],
  ['Outlook for Mac', forward(`On 02/03/2026 09:14, "Zorbix" <win@example.net> wrote:\n\n    ${PITCH}`)],
  ['a client that only quotes', forward(quoted(PITCH))],
  ['a user who changed the subject', forward(`${ENGLISH}\n\n${PITCH}`, 'please check')],
  [
    'a help desk that forwards a report',
    forward(`${ENGLISH.replace('You', 'FW: You')}\n\n${WORDS}\n\n${ENGLISH}\n\n${PITCH}`, 'Fwd: FW: You won'),
  ],
  [
    'Gmail in HTML',
    page(`<div>${WORDS}</div><div class="gmail_quote"><div>${HTML_FIELDS}</div><br>${PITCH}</div>${WORDS}`, {
      subject: 'Fwd: You won',
    }),
  ],
  [
    'Thunderbird in HTML',
    page(
      `<p>${WORDS}</p><table>${ENGLISH.replaceAll('<', '&lt;').replace(/^(\w+:)(.*)/gm, '<tr><th>$1<td>$2')}</table>${PITCH}`,
      { subject: 'Fwd: You won' },
    ),
  ],
  ['an attachment', attaching(part(SPAM, 'message/rfc822'))],
  ['an attached .msg', attaching(file(msgFile({ subject: 'You won', body: PITCH }), 'application/vnd.ms-outlook'))],
  [
    'an attached .msg with HTML in RTF',
    attaching(file(msgFile({ rtf: compressedRtf(htmlInRtf(`<p>${PITCH}</p>`)) }), 'application/octet-stream')),
  ],
  ['a report that was saved as .msg', msgFile({ body: WORDS, attachments: [{ message: { body: PITCH } }] })],
  [
    'a report in TNEF',
    multipart([file(tnefFile({ body: WORDS, attachments: [{ message: { body: PITCH } }] }), 'application/ms-tnef')]),
  ],
  [
    'a bounce that returns the mail in its text',
    letter(`${WORDS}\n\nReturn-path: <a@example.com>\nContent-Transfer-Encoding: base64\n\n${btoa(PITCH)}`, {
      from: 'Mailer-Daemon@example.org',
    }),
  ],
])('a report from %s', (_, report) => {
  test("teaches the spam, and none of the reporter's words", async () => {
    expect((await trained([report])).actions(SPAM, letter(WORDS))).toEqual(['reject', 'clean'])
  })

  test('is not rejected itself', async () => {
    const { actions, match } = await trained([SPAM])
    expect([actions(report), match(report).doubt]).toEqual([['add header'], 'the mail only quotes or encloses it'])
  })
})

test('a reply that quotes the spam is clean, unless it says nothing else', async () => {
  const replies = [
    `Do not pay them.\n${quoted(PITCH)}`,
    `Do not pay them.\n\n${ENGLISH}\n\n${PITCH}`,
    `${WORDS}\n| ${PITCH}`,
    quoted(PITCH),
  ]
  const { actions } = await trained([SPAM])
  expect(actions(...replies.map((text) => letter(text, { subject: 'AW: You won' })))).toEqual([
    'clean',
    'clean',
    'clean',
    'add header',
  ])
})

test.each([
  ['answers a stolen thread', letter(`${PITCH}\n\n${ENGLISH}\n\n${WORDS}`, { subject: 'RE: You won' })],
  [
    'has a prefix in its subject and a line with arrows',
    letter(`${PITCH}\n>> Claim it now <<`, { subject: 'Urgent: You won' }),
  ],
  [
    'lists details',
    letter(`Account: ada@example.org\nDate: 2 March 2026 09:14\nPlace: Erewhon\n\n${PITCH}`, {
      subject: 'Alert: sign-in',
    }),
  ],
])('a spam that %s is no report', async (_, spam) => {
  expect((await trained([spam])).actions(spam, letter(WORDS))).toEqual(['reject', 'clean'])
})

test('a forward without text teaches its attachment', async () => {
  const pdf = file(prose(3, 200))
  const { actions } = await trained([
    multipart([part(`${WORDS}\n\n${ENGLISH}\n`), pdf]).replace('Hello', 'Fwd: You won'),
  ])
  expect(actions(multipart([pdf]), letter(WORDS))).toEqual(['reject', 'clean'])
})

test.each([
  ['is forwarded', forward(`${ENGLISH.replace('win@', 'MAILER-DAEMON@')}\n\n${prose(3, 50)}`)],
  [
    'an older Outlook forwards',
    forward(`${ENGLISH.replace('<win@example.net>', '[mailto:MAILER-DAEMON@example.net]')}\n\n${prose(3, 50)}`),
  ],
  ['is forwarded from the postmaster', forward(`${ENGLISH.replace('win@', 'postmaster@')}\n\n${prose(3, 50)}`)],
  [
    'lists some fields of the mail',
    letter(`To: ada@example.org\nSubject: You won\nSent: today\n\n${prose(3, 50)}`, {
      from: 'MAILER-DAEMON@example.org',
      subject: 'Undeliverable: You won',
    }),
  ],
])('the wording of a bounce that %s is not learned', async (_, report) => {
  const { check } = await trained([])
  await expect(check.add(report, 1, 10)).rejects.toThrow('No content')
})

test('a forwarded bounce teaches the mail that it returns', async () => {
  const bounce = `${ENGLISH.replace('win@', 'MAILER-DAEMON@')}\n\n${prose(3, 50)}\n\n${ENGLISH}\n\n${PITCH}`
  expect((await trained([forward(bounce)])).actions(SPAM, letter(prose(3, 50)))).toEqual(['reject', 'clean'])
})

test('a bounce that returns nothing is not learned, unless it is learned as it is', async () => {
  const bounce = letter(WORDS, { from: 'MAILER-DAEMON@example.org' })
  const { check, actions } = await trained([])
  await expect(check.add(bounce, 1, 10)).rejects.toThrow('No content')
  await check.add(bounce, 1, 10, { as_is: true })
  expect(actions(bounce)).toEqual(['reject'])
})
