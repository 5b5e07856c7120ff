import type { ShownText } from '../../../formats/mail/display/displayed.js'
import { type Target, targetsOf } from '../../../formats/mail/display/links.js'
import { parseSubject } from '../../../formats/mail/display/subject.js'
import type { Shingler } from '../../../similarity/shingler.js'
import { wordsOf } from '../../../similarity/words.js'
import type { Fingerprint } from '../hash.js'
import type { Digester } from './digest.js'
import { FOOTER, NOTICE, type Paragraph, paragraphsOf } from './paragraphs.js'
import { makeSample, makeShingles } from './sample.js'
import { ROLE_MASK, type ScannedText, scannedTextOf } from './scanned-text.js'

/** Up to this many words, a mail is also found by its hosts and its structure. */
export const FEW_WORDS = 60
const MAX_LINKS = 1000
const OUTLINE_TAGS = 40
const STYLING_TAGS = new Set('html head meta body tbody br span font b strong i em u'.split(' '))
/** A phone number in a spelling that order numbers and dates do not have. */
const PHONE = /\+\d[\d ().-]{8,18}\d|\(?\b\d{3}\)?[ .-]\d{3}[ .-]\d{4}\b/g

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
  const words = kept.map((each) => each.words).join('')
  const count = kept.reduce((sum, each) => sum + each.count, 0)
  const isTextless = count < minWords
  const text = { ...scannedTextOf(paragraphs, shingler), isReply: parseSubject(source.subject).prefix === 'reply' }
  const { links, images, tags, lead } = designOf(kept)
  const { sites, phones } = destinationsOf(paragraphs)
  const attachments = sorted(source.attachments).join()
  const signs = {
    subject: digester.key(subjectWords(source.subject)),
    // A person's mail client gives all their mails one structure, so only a designed mail's structure counts.
    layout: images.length > 0 ? digester.key(outlineOf(tags)) : 0,
    words: count < 3 || count > FEW_WORDS ? 0 : digester.key(words),
    paths: digester.key(sorted(links.map(pathOf)).join()),
    linkHosts: digester.key(hostsOf(links).join()),
    imageHosts: digester.key(hostsOf(images).join()),
    sender: digester.key(source.sender),
    firstImage: digester.key(images[0] ? images[0].host + pathOf(images[0]) : ''),
  }
  // With so few words, the whole links and the pictures are what makes the mail.
  const details = isTextless ? [...links, ...images].map(({ host, rest }) => host + rest).concat(source.images) : []
  const digest = digester.digest(
    [words, `\n${sites}\n${phones}\n${attachments}\n${details}`],
    { kind: isTextless ? 'textless' : 'text', words: count, files: digester.key(attachments) },
    [...sites, ...phones],
  )
  const learned = text.grams.filter((_, at) => ((text.marks[at] as number) & ROLE_MASK) < FOOTER)
  const hosts = signs.linkHosts ^ Math.imul(signs.imageHosts, 3)
  const keys = [
    digester.key(sites.join()),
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
 * Returns where a mail leads its reader. A phish may differ from the genuine notice in any one link, so footers count
 * too. A gateway's banner does not, nor does filler below the mail's own links.
 */
function destinationsOf(paragraphs: readonly Paragraph[]): { sites: string[]; phones: string[] } {
  const first = paragraphs.findIndex(({ role }) => role !== NOTICE)
  const shown = paragraphs.slice(Math.max(0, first))
  const gap = shown.findIndex(({ after, role }) => after === 'gap' && role === FOOTER)
  const counted = gap > 0 && shown.slice(0, gap).some(({ links }) => links.length > 0) ? shown.slice(0, gap) : shown
  const written = counted.flatMap(({ role, lines }) =>
    role < FOOTER ? lines.flatMap(({ text }) => text.match(PHONE) ?? []) : [],
  )
  return {
    sites: sorted(targetsIn(counted.flatMap(({ links }) => links)).map(({ site }) => site)),
    phones: sorted(written.slice(0, MAX_LINKS).map((phone) => phone.replace(/\D/g, '').slice(-9))),
  }
}

/** Returns the links, images and HTML elements of the paragraphs, and the number of words before the first link or image. */
function designOf(paragraphs: readonly Paragraph[]): { links: Target[]; images: Target[]; tags: string; lead: number } {
  const lines = paragraphs.flatMap((each) => each.lines)
  const first = paragraphs.findIndex((each) => each.links.length > 0 || each.lines.some(({ images }) => images))
  return {
    links: targetsIn(paragraphs.flatMap(({ links }) => links)),
    images: targetsIn(lines.flatMap(({ images }) => images ?? [])),
    tags: lines.map(({ tags }) => tags ?? '').join(''),
    lead: paragraphs.slice(0, first < 0 ? undefined : first).reduce((sum, { count }) => sum + count, 0),
  }
}

function targetsIn(links: readonly string[]): Target[] {
  return [...new Set(links)].slice(0, MAX_LINKS).flatMap((link) => targetsOf(link))
}

/** Returns the first elements that arrange the page. Copies of a campaign differ in emphasis and in repeated elements. */
function outlineOf(tags: string): string {
  const names = tags.split(' ', 1000).filter((name) => !STYLING_TAGS.has(name))
  return names
    .filter((name, at) => name !== names[at - 1])
    .slice(0, OUTLINE_TAGS)
    .join()
}

/**
 * Returns the start of the subject, as spammers vary its end. One word, such as "Invoice" or "Hello", is the subject of
 * too many mails to count.
 */
function subjectWords(subject: string): string {
  const words = wordsOf(parseSubject(subject).whole)
    .split(' ')
    .filter((word) => word !== '' && word !== '#')
  // In a script without spaces, each character is a word.
  const isUnspaced = words.every(({ length }) => length === 1)
  return words.length < (isUnspaced ? 5 : 2) ? '' : words.slice(0, isUnspaced ? 8 : 3).join()
}

const sorted = (texts: readonly string[]): string[] => [...new Set(texts)].sort()
const hostsOf = (targets: readonly Target[]): string[] => sorted(targets.map(({ host }) => host))
const pathOf = ({ rest }: Target): string => rest.replace(/^\/|[?#].*/gs, '')
