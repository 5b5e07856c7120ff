/** In characters. A longer text is truncated. */
export const MAX_TEXT_LENGTH = 256 * 1024

/** Pairs of a letter from another script and the Latin letter that it resembles. */
const LOOK_ALIKES = new Map(
  [
    'аa вb сc ԁd еe һh нh іi јj кk мm оo рp ԛq ѕs тt уy хx ԝw ӏl ьb ѵv',
    'Αa Βb Εe Ζz Ηh Ιi Κk Μm Νn Οo Ρp Τt Υy Χx αa βb εe ηn ιi κk νv οo ρp τt υu χx γy ϲc ϳj ωw',
    'ıi ɑa ɡg ɩi łl øo đd ħh ոn սu օo հh ᴀa ʙb ᴄc ᴅd ᴇe ɢg ʜh ɪi ᴊj ᴋk ʟl ᴍm ɴn ᴏo ᴘp ʀr ꜱs ᴛt ᴜu ᴠv ᴡw ʏy ᴢz',
  ]
    .join(' ')
    .split(' ')
    .map((pair) => [pair.charAt(0), pair.charAt(1)]),
)

const BEYOND_ASCII = /[^\0-\x7f]/
const INVISIBLE = /\p{Default_Ignorable_Code_Point}|[\u0300-\u036f]|[\u20d0-\u20ff]/gu
const MAY_LOOK_ALIKE = /[\xd8-\u058f\u1d00-\u1d25\ua731]/g
/** In these scripts, each character counts as a word. */
const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}]/gu
const NO_LETTERS = /[^\0-\x7f\p{L}\p{M}\p{N}]+/gu

/** These match the parts that vary between copies: the path and query of a link, and the mailbox of an address. */
const LINK = /(?:https?:\/\/(?:www\.)?|\bwww\.)([^\s/?#<>"]*)[^\s<>"]*/g
const MAILBOX = /(?<![\w.+=-])[\w.+=-]{1,64}@[\w.-]+/g
const APOSTROPHES = /['\u2019]/g

/**
 * Returns the normalised words of a text, each followed by a space. Differences in case, accents, invisible characters,
 * look-alike letters, numbers, mailboxes and link paths are removed.
 */
export function wordsOf(given: string): string {
  let text = given.slice(0, MAX_TEXT_LENGTH)
  if (BEYOND_ASCII.test(text)) {
    text = text
      .normalize('NFKD')
      .slice(0, MAX_TEXT_LENGTH)
      .replace(INVISIBLE, '')
      .replace(MAY_LOOK_ALIKE, (letter) => LOOK_ALIKES.get(letter) ?? LOOK_ALIKES.get(letter.toLowerCase()) ?? letter)
      .replace(APOSTROPHES, '')
      .replace(NO_LETTERS, ' ')
      .replace(UNSPACED, ' $& ')
  }
  text = text.toLowerCase()
  if (text.includes('://') || text.includes('www.')) text = text.replace(LINK, ' $1 ')
  if (text.includes('@')) text = text.replace(MAILBOX, ' ')
  const bytes = 3 * text.length < SCRATCH.length ? SCRATCH : Buffer.allocUnsafe(Buffer.byteLength(text) + 1)
  const length = bytes.write(text)
  bytes[length] = SPACE
  return folded(bytes, length + 1)
}

/** A mail is normalised line by line, so short texts share one buffer. */
const SCRATCH = Buffer.allocUnsafeSlow(16_384)
const SPACE = 0x20
const NUMBER = 0x23
const SKIPPED = 1

/**
 * Maps each byte to its normalised form. Digits map to the letters that they replace, as in "v1agra"; 1, i and l are
 * treated as the same.
 */
const FOLDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte)
  if (character === "'") return SKIPPED
  if (byte < 0x80 && !/[a-z\d]/.test(character)) return SPACE
  return 'oieasi'.charCodeAt('01345l'.indexOf(character)) || byte
})

/** Normalises the bytes in place, which is five times faster than a pattern. A run of numbers becomes one `#`. */
function folded(bytes: Buffer, end: number): string {
  let length = 0
  let start = 0
  let digits = 0
  for (let at = 0; at < end; at++) {
    const byte = bytes[at] as number
    const fold = FOLDS[byte] as number
    if (fold > SPACE) {
      if (byte <= 0x39) digits++
      bytes[length++] = fold
    } else if (fold === SPACE && length > start) {
      if (digits * 2 > length - start) {
        length = bytes[start - 2] === NUMBER ? start - 1 : start + 1
        bytes[length - 1] = NUMBER
      }
      bytes[length++] = SPACE
      start = length
      digits = 0
    }
  }
  return bytes.toString('utf8', 0, length)
}

export function countWords(words: string): number {
  let count = 0
  for (let at = words.indexOf(' '); at >= 0; at = words.indexOf(' ', at + 1)) count++
  return count
}
