import { decodeWords, type Headers } from '../../../formats/mail/headers.js'
import { lazyPackage } from '../../../lib/lazy.js'
import { htmlText } from './html.js'

/** Marks the place of a link or an address, which gives no word and counts as one token. */
export const LINK_MARK = '\ue000'

/** Marks where two lines were joined without a space. */
export const GLUE = '\u2063'

const INVISIBLE = /[\u200b-\u200d\ufeff\xad]/g

/** A part's text on one line, as Rspamd makes it. Its hashes depend on each quirk. */
export function oneLine(text: string, html: boolean): string {
  const lines = (html ? htmlText(text) : text).replace(INVISIBLE, '')
  // A lone CR leaves no space, and nor does one line end after a `<` that is not closed.
  const glued = !html && lines.includes('<') ? lines.replace(/(<[^<>\r\n]*)\r?\n(?![\r\n ])/g, `$1${GLUE}`) : lines
  return glued.replace(/(?<![\r\n])\r(?![\r\n ])/g, '').replace(/[\r\n]+ */g, ' ')
}

/** Rspamd keeps the spaces at its end, and guesses no charset for bare bytes. */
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

/** Whether a name such as example.org is all that one of the page's links says. */
export function linkTextsOf(html: string): (name: string) => boolean {
  const texts = new Set(Array.from(html.matchAll(LINK_TEXT), ([, text]) => text))
  return (name) => texts.has(name)
}

/** `bare` tells which names such as example.org count as links too. */
export function withoutLinks(line: string, bare?: (name: string) => boolean): string {
  const marked = line.replace(LINKS, LINK_MARK)
  if (!bare) return marked
  endings ??= new Set(tlds())
  return marked.replace(BARE_NAME, (name, ending: string) =>
    endings?.has(ending.toLowerCase()) && bare(name) ? LINK_MARK : name,
  )
}
