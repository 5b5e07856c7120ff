// Collects what a mail has apart from its words: links, images, phone numbers and HTML elements.
import { type Target, targetsOf } from '../../../formats/mail/display/links.js'
import { FOOTER, NOTICE, type Paragraph } from './paragraphs.js'

/** The most links and images of one text that are read. */
const MAX_LINKS = 1000
const OUTLINE_TAGS = 40
const STYLING_TAGS = new Set('html head meta body tbody br span font b strong i em u'.split(' '))
/** A phone number in a spelling that order numbers and dates do not have. */
const PHONE = /\+\d[\d ().-]{8,18}\d|\b\d{3}\)?[ .-]\d{3}[ .-]\d{4}\b/g

export interface Design {
  /** The links and images of the mail's own content. */
  readonly links: readonly Target[]
  readonly images: readonly Target[]
  /** The first elements that arrange the page. */
  readonly outline: string
  /** The number of words before the first link or image. */
  readonly lead: number
  /** The sites and phone numbers to which the mail leads its reader, in order. */
  readonly destinations: readonly string[]
}

export function designOf(paragraphs: readonly Paragraph[]): Design {
  const links = new Targets()
  const images = new Targets()
  let lead = 0
  for (const paragraph of paragraphs) {
    if (paragraph.role >= FOOTER) continue
    links.addAll(paragraph.links)
    for (const line of paragraph.lines) if (line.images) images.addAll(line.images)
    if (links.isEmpty && images.isEmpty) lead += paragraph.count
  }
  const own = links.found.slice()
  // A person's mail client gives all their mails one structure, so only a designed mail's structure counts.
  const outline = images.found.length > 0 ? outlineOf(paragraphs) : ''
  return { links: own, images: images.found, outline, lead, destinations: destinationsOf(paragraphs, links) }
}

/** A phish may differ from the genuine notice in any one link, so the links of footers count too. */
function destinationsOf(paragraphs: readonly Paragraph[], links: Targets): string[] {
  const shown = withoutBannerOrFiller(paragraphs)
  for (const paragraph of shown) if (paragraph.role >= FOOTER) links.addAll(paragraph.links)
  const destinations = phonesIn(shown)
  for (const { site } of links.found) destinations.push(site)
  return sorted(destinations)
}

export const sorted = (texts: readonly string[]): string[] =>
  texts.length < 2 ? texts.slice() : [...new Set(texts)].sort()

class Targets {
  readonly found: Target[] = []
  readonly #seen = new Set<string>()

  get isEmpty(): boolean {
    return this.#seen.size === 0
  }

  addAll(links: readonly string[]): void {
    for (const link of links) {
      if (this.#seen.size === MAX_LINKS || this.#seen.has(link)) continue
      this.#seen.add(link)
      for (const target of targetsOf(link)) this.found.push(target)
    }
  }
}

/** Leaves out the notices at the top, and the filler below a gap if the mail has links above it. */
function withoutBannerOrFiller(paragraphs: readonly Paragraph[]): readonly Paragraph[] {
  const first = paragraphs.findIndex(({ role }) => role !== NOTICE)
  const shown = paragraphs.slice(Math.max(0, first))
  const gap = shown.findIndex(({ after, role }) => after === 'gap' && role === FOOTER)
  return gap > 0 && shown.slice(0, gap).some(({ links }) => links.length > 0) ? shown.slice(0, gap) : shown
}

function phonesIn(paragraphs: readonly Paragraph[]): string[] {
  const phones: string[] = []
  for (const { role, words, text } of paragraphs)
    for (const phone of (role < FOOTER && words.includes('#') && text.match(PHONE)) || [])
      if (phones.length < MAX_LINKS) phones.push(phone.replace(/\D/g, '').slice(-9))
  return phones
}

/** Copies of a campaign differ in emphasis and in repeated elements. */
function outlineOf(paragraphs: readonly Paragraph[]): string {
  const names: string[] = []
  for (const { role, lines } of paragraphs)
    for (const { tags = '' } of role < FOOTER ? lines : [])
      for (const name of tags.split(' ')) {
        if (name !== '' && name !== names.at(-1) && !STYLING_TAGS.has(name)) names.push(name)
        if (names.length === OUTLINE_TAGS) return names.join()
      }
  return names.join()
}
