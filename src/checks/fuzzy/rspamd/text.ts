import { decodeWords, type Headers } from '../../../formats/mail/headers.js'
import { lazyPackage } from '../../../lib/lazy.js'
import { htmlText } from './html.js'

/** Replaces a link or an address. The mark counts as one token but produces no word. */
export const LINK_MARK = '\ue000'

/** Marks where two lines were joined without a space. */
export const GLUE = '\u2063'

const INVISIBLE = /[\u200b-\u200d\ufeff\xad]/g

/** Joins a part's text into one line exactly as Rspamd does, because its hashes depend on every quirk. */
export function oneLine(text: string, html: boolean): string {
  const lines = (html ? htmlText(text) : text).replace(INVISIBLE, '')
  // Rspamd inserts no space for a lone CR, or for a single line break after an unclosed `<`.
  const glued = !html && lines.includes('<') ? lines.replace(/(<[^<>\r\n]*)\r?\n(?![\r\n ])/g, `$1${GLUE}`) : lines
  return glued.replace(/(?<![\r\n])\r(?![\r\n ])/g, '').replace(/[\r\n]+ */g, ' ')
}

/** Decodes the subject as Rspamd does: trailing spaces are kept, and no charset is guessed for unencoded bytes. */
export function subjectOf(headers: Headers): string {
  return decodeWords(headers.untrimmed('subject'), (raw) => Buffer.from(raw, 'latin1').toString()).replaceAll('\t', ' ')
}

const AFTER = String.raw`(?<![^\s([{<'])`
const HOST = String.raw`[\w%\u0080-\ud7ff-]+(?:\.[\w%\u0080-\ud7ff-]+)*`
const PATH = String.raw`(?::\d+)?(?:[/?#][^\s)\]}>']*)?`
const LINKS = new RegExp(
  [
    String.raw`(?:https?|s?ftp|file|news|nntp|telnet|webcal):\/\/(?:[^\s/@]{1,100}@)?${HOST}\.?${PATH}`,
    String.raw`${AFTER}(?:www|ftp)\.${HOST}${PATH}`,
    String.raw`(?:mailto:|sip:|h323:|(?<![\w.+=%&-]))[\w.+=%&-]{1,100}@(?=[\w-]+\.)${HOST}(?:\?[^\s)\]}>']*)?`,
    String.raw`\b(?:tel|callto):\+?\d[\d().-]*`,
  ].join('|'),
  'gi',
)
const BARE_NAME = new RegExp(
  String.raw`${AFTER}(?:[a-z\d\u0080-\ud7ff-]{1,63}\.){1,10}([a-z]{2,24})(?![\w-]|\.\w)${PATH}`,
  'gi',
)

const tlds = lazyPackage<string[]>('tlds')
let endings: ReadonlySet<string> | undefined

const LINK_TEXT = />\s{0,100}([\w-]{1,63}\.[^\s<>]{2,200})\s{0,100}(?:<\/\w{1,10}>){0,5}?<\/a>/gi

/** Returns a test of whether a name such as example.org is the entire text of a link in the HTML. */
export function linkTextsOf(html: string): (name: string) => boolean {
  const texts = new Set(Array.from(html.matchAll(LINK_TEXT), ([, text]) => text))
  return (name) => texts.has(name)
}

/** Replaces each link with `LINK_MARK`. `bare` decides which bare names, such as example.org, also count as links. */
export function withoutLinks(line: string, bare?: (name: string) => boolean): string {
  const marked = line.replace(LINKS, LINK_MARK)
  if (!bare) return marked
  endings ??= new Set(tlds())
  return marked.replace(BARE_NAME, (name, ending: string) =>
    endings?.has(ending.toLowerCase()) && bare(name) ? LINK_MARK : name,
  )
}
