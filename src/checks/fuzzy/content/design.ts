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
  const [links, images] = [new Targets(), new Targets()]
  let [tags, lead] = ['', 0]
  for (const paragraph of paragraphs) {
    if (paragraph.role >= FOOTER) continue
    for (const link of paragraph.links) links.add(link)
    for (const line of paragraph.lines) {
      if (line.images) for (const image of line.images) images.add(image)
      if (line.tags && tags.length < 5000) tags += line.tags
    }
    if (links.isEmpty && images.isEmpty) lead += paragraph.count
  }
  const own = [...links.found]
  // A person's mail client gives all their mails one structure, so only a designed mail's structure counts.
  const outline = images.found.length > 0 ? outlineOf(tags) : ''
  const shown = withoutBannerOrFiller(paragraphs)
  // A phish may differ from the genuine notice in any one link, so the links of footers count too.
  for (const paragraph of shown) if (paragraph.role >= FOOTER) for (const link of paragraph.links) links.add(link)
  return {
    links: own,
    images: images.found,
    outline,
    lead,
    destinations: sorted([...links.found.map(({ site }) => site), ...phonesIn(shown)]),
  }
}

export const sorted = (texts: readonly string[]): string[] => [...new Set(texts)].sort()

class Targets {
  readonly found: Target[] = []
  readonly #seen = new Set<string>()

  get isEmpty(): boolean {
    return this.#seen.size === 0
  }

  add(link: string): void {
    if (this.#seen.size === MAX_LINKS || this.#seen.has(link)) return
    this.#seen.add(link)
    this.found.push(...targetsOf(link))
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
function outlineOf(tags: string): string {
  const names = tags.split(' ').filter((name) => !STYLING_TAGS.has(name))
  return names
    .filter((name, at) => name !== names[at - 1])
    .slice(0, OUTLINE_TAGS)
    .join()
}
