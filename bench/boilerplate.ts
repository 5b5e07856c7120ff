import { decodeCharset } from '../src/formats/mail/charset.js'
import { type Entity, parseMail } from '../src/formats/mail/mime.js'

export interface Boilerplate {
  readonly banner: string
  readonly footer: string
}

export const USUAL: Boilerplate = {
  banner:
    'CAUTION: This email came from outside the company. Do not click links or open attachments unless you recognize the sender and know that the content is safe.',
  footer: `${'_'.repeat(47)}\nstaff mailing list\nTo unsubscribe, write to staff-leave@lists.example.org\nhttps://lists.example.org/listinfo/staff`,
}

/** These have no ruled line, and none of the words by which notices are recognised. */
export const UNUSUAL: Boilerplate = {
  banner:
    'Heads up! Somebody who does not work here wrote what follows. Think twice before you act on anything that it asks of you, and ring the help desk on extension 4400 when in doubt.',
  footer:
    'You are reading the staff forum. Past posts are kept at https://forum.example.org/archive where you can also change how we reach you or leave for good. Please be kind to each other and keep replies short.',
}

const KEPT_HEADERS = ['from', 'subject', 'content-disposition', 'content-id'] as const

/** Rewrites a mail as a gateway and a list do: each text of its body gets a banner and a footer. */
export function withBoilerplate(mail: Buffer, boilerplate: Boilerplate): Buffer {
  let boundaries = 0
  const write = ({ headers, type, children, part }: Entity, isOwn: boolean): string => {
    const head = KEPT_HEADERS.map((name) => (headers.raw(name) ? `${name}: ${headers.raw(name)}\n` : '')).join('')
    if (type === 'message/rfc822')
      return `${head}Content-Type: ${type}\n\n${children.map((each) => write(each, false)).join('')}`
    if (!part) {
      const boundary = `cut${boundaries++}x`
      const parts = children.map((each) => `--${boundary}\n${write(each, isOwn)}\n`).join('')
      return `${head}Content-Type: ${type}; boundary=${boundary}\n\n${parts}--${boundary}--\n`
    }
    const isBody = isOwn && !part.attached && /^text\/(plain|html)$/.test(type)
    const body = isBody ? Buffer.from(surround(decodeCharset(part.body, part.charset), type, boilerplate)) : part.body
    const declared = isBody ? `${type}; charset=utf-8` : headers.raw('content-type') || type
    return `${head}Content-Type: ${declared}\nContent-Transfer-Encoding: base64\n\n${body.toString('base64')}`
  }
  return Buffer.from(write(parseMail(mail).root, true), 'latin1')
}

function surround(text: string, type: string, { banner, footer }: Boilerplate): string {
  if (type === 'text/plain') return `${banner}\n\n${text}\n\n${footer}\n`
  return text
    .replace(/^[\s\S]*?<body[^>]*>|^/i, (start) => `${start}<p>${banner}</p>`)
    .replace(/<\/body>|$/i, (end) => `<p>${footer.replaceAll('\n', '<br>')}</p>${end}`)
}
