import { readFileSync } from 'node:fs'

export const RECORDED = JSON.parse(readFileSync('test/cases/rspamd-fuzzy.json', 'utf8'))
export const recorded = (name) => RECORDED.messages.find((each) => each.name === name).message

/** The same made-up words for the same seed, and others for another. */
export function prose(seed, count = 100) {
  let state = Math.imul(seed, 2654435761) || 1
  const next = (below) => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) % below
  }
  const syllable = () => 'bcdfghkmnprstv'[next(14)] + 'aeou'[next(4)]
  return Array.from({ length: count }, () => syllable() + syllable() + syllable()).join(' ')
}

/** With every `step`th word changed. */
export const edited = (text, step = 25) =>
  text
    .split(' ')
    .map((word, index) => (index % step === step - 1 ? `${word}x` : word))
    .join(' ')

export const part = (body, type = 'text/plain', more = '') => `Content-Type: ${type}\n${more}\n${body}\n`
export const mail = (...args) => `From: a@example.com\nSubject: Hello\n${part(...args)}`
export const multipart = (parts, kind = 'mixed', boundary = 'cut') =>
  mail(
    `${parts.map((each) => `--${boundary}\n${each}`).join('')}--${boundary}--`,
    `multipart/${kind}; boundary="${boundary}"`,
  )

export const file = (bytes, type = 'application/pdf', disposition = 'attachment; filename="offer.pdf"') =>
  part(
    Buffer.from(bytes).toString('base64').replace(/.{76}/g, '$&\n'),
    type,
    `Content-Transfer-Encoding: base64\nContent-Disposition: ${disposition}\n`,
  )

/** A mail with its own subject and sender. `headers` are further lines. */
export const letter = (body, { subject = 'Hello', from = 'a@example.com', type = 'text/plain', headers = '' } = {}) =>
  `${headers}From: ${from}\nSubject: ${subject}\n${part(body, `${type}; charset=utf-8`)}`
export const page = (html, options) => letter(html, { ...options, type: 'text/html' })
