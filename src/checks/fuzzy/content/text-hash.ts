import type { ShownText } from '../../../formats/mail/display/displayed.js'
import type { Target } from '../../../formats/mail/display/links.js'
import { parseSubject } from '../../../formats/mail/display/subject.js'
import { mapped } from '../../../lib/mapped.js'
import type { Shingler } from '../../../similarity/shingler.js'
import { wordsOf } from '../../../similarity/words.js'
import type { Fingerprint } from '../hash.js'
import { designOf, sorted } from './design.js'
import type { Digester } from './digest.js'
import { FOOTER, paragraphsOf } from './paragraphs.js'
import { makeSample, makeShingles } from './sample.js'
import { learnedGrams, type ScannedText, scannedTextOf } from './scanned-text.js'

/** Up to this many words, a mail is also found by its hosts and its structure. */
export const FEW_WORDS = 60

export interface TextHash extends Fingerprint {
  readonly shingles: Uint8Array
  readonly sketch: Uint8Array
  readonly text: ScannedText
  /** False if the mail has too little to be recognised by. It is still looked up. */
  readonly learnable: boolean
}

export interface TextSource {
  readonly subject: string
  readonly sender: string
  readonly body: readonly ShownText[]
  /** The digests of the attachments, and of the embedded images, in hexadecimal. */
  readonly attachments: readonly string[]
  readonly images: readonly string[]
}

export interface TextTools {
  readonly digester: Digester
  readonly shingler: Shingler
  readonly minWords: number
}

/** Hashes what the sender of a mail wrote, with the hosts that it leads to. */
export function hashText(source: TextSource, { digester, shingler, minWords }: TextTools): TextHash {
  const paragraphs = paragraphsOf(source.body)
  const kept = paragraphs.filter(({ role }) => role < FOOTER)
  const words = mapped(kept, (each) => each.words).join('')
  const count = kept.reduce((sum, each) => sum + each.count, 0)
  const isTextless = count < minWords
  const subject = parseSubject(source.subject)
  const text = scannedTextOf(paragraphs, subject.prefix === 'reply', shingler)
  const { links, images, outline, lead, destinations } = designOf(paragraphs)
  const attachments = sorted(source.attachments).join()
  const signs = {
    subject: digester.key(subjectWords(subject.whole)),
    layout: digester.key(outline),
    words: count < 3 || count > FEW_WORDS ? 0 : digester.key(words),
    paths: digester.key(sorted(mapped(links, pathOf)).join()),
    linkHosts: digester.key(hostsOf(links).join()),
    imageHosts: digester.key(hostsOf(images).join()),
    sender: digester.key(source.sender),
    firstImage: digester.key(images[0] ? images[0].host + pathOf(images[0]) : ''),
  }
  // With so few words, the whole links and the pictures are what makes the mail.
  const details = isTextless
    ? [...mapped([...links, ...images], ({ host, rest }) => host + rest), ...source.images]
    : []
  const digest = digester.digest(
    [words, `\n${destinations}\n${attachments}\n${details}`],
    { kind: isTextless ? 'textless' : 'text', words: count, files: digester.key(attachments) },
    destinations,
  )
  const learned = learnedGrams(text)
  const hosts = signs.linkHosts ^ Math.imul(signs.imageHosts, 3)
  const keys = [
    digester.key(destinations.join()),
    hosts,
    ...(count > FEW_WORDS ? [] : [signs.layout, signs.subject, signs.words]),
  ]
  // A storage on another server compares only shingles. It finds a textless mail by its hosts and its structure.
  const grams = isTextless
    ? Int32Array.of(digester.key(`${hosts} ${signs.layout || signs.words + signs.paths} ${attachments}`))
    : learned
  const isInvitation = kept.some(({ part, count: own }) => part.type === 'text/calendar' && own >= 3)
  return {
    digest,
    shingles: makeShingles(grams, keys),
    sketch: makeSample(learned, signs, lead),
    text,
    learnable: !isTextless || links.length + images.length > 0 || isInvitation,
  }
}

/**
 * Returns the start of the subject, as spammers vary its end. One word, such as "Invoice" or "Hello", is the subject of
 * too many mails to count.
 */
function subjectWords(subject: string): string {
  const words = wordsOf(subject)
    .split(' ')
    .filter((word) => word !== '' && word !== '#')
  // In a script without spaces, each character is a word.
  const isUnspaced = words.every(({ length }) => length === 1)
  return words.length < (isUnspaced ? 5 : 2) ? '' : words.slice(0, isUnspaced ? 8 : 3).join()
}

const hostsOf = (targets: readonly Target[]): string[] => sorted(mapped(targets, ({ host }) => host))
const pathOf = ({ host, site, rest }: Target): string => (site !== host ? site : rest.replace(/^\/|[?#].*/gs, ''))
