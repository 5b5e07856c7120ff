import fc from 'fast-check'
import { expect, test } from 'vitest'
import { mailsIn } from './mbox.js'

const FROM = 'From a@example.com  Mon Jun 24 17:03:24 2002\n'

async function split(text, size = 65_536) {
  async function* chunks() {
    for (let at = 0; at < text.length; at += size) yield Buffer.from(text.slice(at, at + size))
  }
  const mails = []
  for await (const mail of mailsIn(chunks())) mails.push(mail.toString())
  return mails
}

test.each(['\n', ''])('splits an mbox with %j between its mails, wherever it is cut into chunks', async (gap) => {
  const mails = [1, 2, 3].map((number) => `${FROM}Subject: ${number}\n\n${'text\n'.repeat(300)}\nFrom here on\n`)
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 5, max: 3000 }), async (size) => {
      expect(await split(mails.join(gap), size)).toEqual(mails)
    }),
  )
})

test('unescapes "From" in an mbox only', async () => {
  const mail = 'Subject: 1\n\n>From me\n'
  expect(await split(FROM + mail)).toEqual([`${FROM}Subject: 1\n\nFrom me\n`])
  expect(await split(mail)).toEqual([mail])
})
