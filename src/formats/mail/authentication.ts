import type { Headers } from './headers.js'

const MAX_HEADER_LENGTH = 16_384
const MAX_HEADERS_READ = 100
/** The properties that name the domain which a method has verified. */
const VERIFIED: Readonly<Record<string, readonly string[]>> = {
  dmarc: ['header.from'],
  dkim: ['header.d', 'header.i'],
  spf: ['smtp.mailfrom'],
}

/**
 * Returns the From address, in lowercase, if an Authentication-Results header (RFC 8601) of a trusted server says that
 * its domain sent the mail. Only the topmost such header counts, as a sender can forge those below it.
 */
export function authenticatedSender(headers: Headers, isTrusted: (authservId: string) => boolean): string | undefined {
  const from = onlySenderOf(headers)
  if (!from) return undefined
  const domain = domainOf(from)
  let read = 0
  for (const header of headers.all('authentication-results')) {
    if (++read > MAX_HEADERS_READ) break
    const [server = '', ...results] = withoutComments(header).toLowerCase().split(';')
    if (!isTrusted(server.trim().split(/\s/, 1)[0] ?? '')) continue
    const passed = results.flatMap(verifiedDomains)
    const failsDmarc = results.some((result) => /^\s*dmarc\s*=\s*fail\b/.test(result))
    // A signature of example.com also covers mail from news.example.com.
    return !failsDmarc && passed.some((each) => `.${domain}`.endsWith(`.${each}`)) ? from : undefined
  }
  return undefined
}

export function domainOf(address: string): string {
  return address.slice(address.lastIndexOf('@') + 1)
}

function verifiedDomains(result: string): string[] {
  const [outcome = '', ...properties] = result
    .trim()
    .replace(/\s*=\s*/g, '=')
    .split(/\s+/)
  const [, method = ''] = /^(dmarc|dkim|spf)(?:\/\d+)?=pass$/.exec(outcome) ?? []
  return properties.flatMap((property) => {
    const [name = '', value = ''] = property.split(/=(.*)/)
    return VERIFIED[method]?.includes(name) && domainOf(value).includes('.') ? domainOf(value) : []
  })
}

/** A mail with several senders could show one to the reader and have another verified. */
function onlySenderOf(headers: Headers): string | undefined {
  const [header = '', another] = headers.all('from')
  const text = withoutComments(header).toLowerCase()
  const addresses = text.match(/[^\s<>,]*@[^\s<>,]*/g) ?? []
  const inBrackets = /<([^<>]*)>\s*$/.exec(text)?.[1]
  const address = inBrackets ?? addresses[0]
  const isOnlyOne = !text.includes(',') || addresses.length === 1
  return another === undefined && isOnlyOne && /^[^@\s]+@[^@\s]+$/.test(address ?? '') ? address : undefined
}

/** Removes comments. The sender may choose what is in a quoted string, so one is kept only if it is a plain value. */
function withoutComments(header: string): string {
  let [text, depth] = ['', 0]
  let quoted: string | undefined
  for (const token of header.slice(0, MAX_HEADER_LENGTH).match(/\\.|[()"]|[^()"\\]+/gs) ?? []) {
    if (quoted !== undefined && token !== '"') quoted += token
    else if (quoted !== undefined) {
      text += /^[\w.+@-]*$/.test(quoted) ? quoted : '_'
      quoted = undefined
    } else if (token === '(') depth++
    else if (depth > 0) text += token === ')' && --depth === 0 ? ' ' : ''
    else if (token === '"') quoted = ''
    else text += token
  }
  return text
}
