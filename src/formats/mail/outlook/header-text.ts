/** Printable ASCII without the characters that end a quoted string or that start an encoded word. */
const NEEDS_NO_ENCODING = /^(?!.*=\?)[ !#-[\]-~]{0,900}$/
/** Eleven characters have at most 44 bytes, which keeps an encoded word within its limit of 75 characters. */
const WORD = /.{1,11}/gsu

/** Encodes any text (RFC 2047) so that it cannot end its header, or the quoted string that it is put in. */
export function encodeHeaderText(given: string): string {
  const text = given.replace(/\p{Cc}+/gu, ' ').trim()
  if (NEEDS_NO_ENCODING.test(text)) return text
  return Array.from(text.matchAll(WORD), ([word]) => `=?utf-8?b?${Buffer.from(word).toString('base64')}?=`).join(
    '\r\n ',
  )
}

/** Returns the value of a From header. An address that is not an Internet address, as in Exchange, is left out. */
export function formatMailbox(name: string, addresses: readonly string[]): string {
  const address = addresses.find((each) => /^[^\s\p{Cc}<>@]{1,64}@[^\s\p{Cc}<>@]{1,255}$/u.test(each))
  const encoded = encodeHeaderText(name)
  const phrase = encoded === '' || encoded.startsWith('=?') ? encoded : `"${encoded}"`
  return address ? `${phrase} <${address}>`.trimStart() : phrase
}

/** Returns a Message-ID or Content-ID without its angle brackets, or an empty string if it is not safe in a header. */
export function bareId(id: string): string {
  return /^<?([!-;=?-~]{1,900})>?$/.exec(id.trim())?.[1] ?? ''
}
