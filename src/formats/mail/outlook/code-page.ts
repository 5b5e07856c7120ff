/** The Windows code pages whose charset is not named after their number. */
const CHARSETS = new Map([
  [866, 'ibm866'],
  [874, 'windows-874'],
  [932, 'shift_jis'],
  [936, 'gbk'],
  [949, 'euc-kr'],
  [950, 'big5'],
  [10000, 'macintosh'],
  [10007, 'x-mac-cyrillic'],
  [20866, 'koi8-r'],
  [20932, 'euc-jp'],
  [21866, 'koi8-u'],
  [28603, 'iso-8859-13'],
  [28605, 'iso-8859-15'],
  [38598, 'iso-8859-8-i'],
  [50220, 'iso-2022-jp'],
  [50221, 'iso-2022-jp'],
  [50222, 'iso-2022-jp'],
  [51932, 'euc-jp'],
  [51949, 'euc-kr'],
  [54936, 'gb18030'],
  [65001, 'utf-8'],
])
const NAMES = new Set(CHARSETS.values())

/** Returns the charset of a Windows code page, if Node can decode it. */
export function charsetOf(codePage = 0): string | undefined {
  if (codePage >= 1250 && codePage <= 1258) return `windows-${codePage}`
  if (codePage >= 28591 && codePage <= 28599) return `iso-8859-${codePage - 28590}`
  return CHARSETS.get(codePage)
}

/** True for the charsets that `charsetOf` returns, except for UTF-8. */
export function isLegacyCharset(charset = ''): boolean {
  return /^(?:windows-125[0-8]|iso-8859-[1-9])$/.test(charset) || (charset !== 'utf-8' && NAMES.has(charset))
}

/** Each ANSI code page with the Internet code pages, and the Windows language identifiers, of the same script. */
const ANSI_CODE_PAGES: readonly (readonly [ansi: number, internet: number[], languages: number[]])[] = [
  [874, [], [0x1e]],
  [932, [20932, 50220, 50221, 50222, 51932], [0x11]],
  [936, [52936, 54936], [0x0804, 0x1004]],
  [949, [50225, 51949], [0x12]],
  [950, [], [0x0404, 0x0c04, 0x1404]],
  [1250, [28592], [0x05, 0x0e, 0x15, 0x18, 0x1b, 0x1c, 0x24, 0x041a]],
  [1251, [866, 20866, 21866, 28595], [0x02, 0x19, 0x22, 0x23, 0x2f, 0x3f]],
  [1252, [28591, 28605], [0x06, 0x07, 0x0a, 0x0b, 0x0c, 0x10, 0x13, 0x14, 0x16, 0x1d]],
  [1253, [28597], [0x08]],
  [1254, [28599], [0x1f]],
  [1255, [28598, 38598], [0x0d]],
  [1256, [28596], [0x01, 0x20, 0x29]],
  [1257, [28594, 28603], [0x25, 0x26, 0x27]],
  [1258, [], [0x2a]],
]

/**
 * Infers the code page of the ANSI strings in a message that does not declare it. English is not listed, because it is
 * the locale of many systems that handle mail in other scripts.
 */
export function inferAnsiCodePage(internetCodePage = 0, localeId = 0): number | undefined {
  const found =
    ANSI_CODE_PAGES.find(([ansi, internet]) => ansi === internetCodePage || internet.includes(internetCodePage)) ??
    ANSI_CODE_PAGES.find(([, , languages]) => languages.includes(localeId) || languages.includes(localeId & 0x3ff))
  return found?.[0]
}
