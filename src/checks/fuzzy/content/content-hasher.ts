import { display } from '../../../formats/mail/display/display.js'
import type { Displayed, PartName, ShownFile } from '../../../formats/mail/display/displayed.js'
import { MAX_FORWARDS, reportedIn, separate } from '../../../formats/mail/display/enclosed.js'
import { parseSubject } from '../../../formats/mail/display/subject.js'
import { imageContent, pixelSize } from '../../../formats/mail/image-content.js'
import type { Mail } from '../../../formats/mail/mime.js'
import { Shingler } from '../../../similarity/shingler.js'
import { type HashSettings, hasListedType, hex, MAX_HASHES, type PartHash } from '../hash.js'
import { Digester, traitsOf } from './digest.js'
import { hashText, type TextSource, type TextTools } from './text-hash.js'

/** The minimum number of words. Shorter texts are too likely to match by chance. */
const DEFAULT_MIN_LENGTH = 12
/** A smaller embedded image is taken for a logo or a button. */
const LARGE_IMAGE = { side: 250, pixels: 120_000 }
/** The most 3-grams of one mail that are looked up, as that cannot be moved to another thread. */
const MAX_GRAMS = 100_000
const NO_PART: PartName = { number: 1, type: 'text/plain', filename: undefined }

/** The `breakwater` algorithm: hashes a mail's own content as its reader sees it, and each attachment. */
export class ContentHasher {
  readonly #settings: HashSettings
  readonly #tools: TextTools

  constructor(settings: HashSettings) {
    this.#settings = settings
    this.#tools = {
      digester: new Digester(settings.fuzzy_key),
      shingler: new Shingler(settings.fuzzy_shingles_key),
      minWords: Math.max(3, settings.min_length ?? DEFAULT_MIN_LENGTH),
    }
  }

  /** Returns the hashes to store. A report stands for the mails that it encloses, unless it is learned `asIs`. */
  toLearn(mail: Mail, asIs: boolean): PartHash[] {
    const shown = display(mail)
    const messages = asIs ? [separate(shown).own] : reportedIn(shown)
    return limited(this.#learned(messages)).filter(({ learnable }) => learnable)
  }

  /** Returns the hashes to look up: those of the mail itself, and then those of the mails that it encloses. */
  toScan(mail: Mail): PartHash[] {
    return limited(this.#scanned(display(mail), 'body', 0))
  }

  *#learned(messages: readonly Displayed[]): Generator<PartHash> {
    for (const message of messages) yield* this.#hashesOf(message, 'body')
  }

  *#scanned(message: Displayed, place: 'body' | 'enclosed', depth: number): Generator<PartHash> {
    const { own, inline } = separate(message)
    let wrote = false
    for (const hash of this.#hashesOf(own, place)) {
      wrote ||= hash.text !== undefined && traitsOf(hash.digest).words >= 3
      yield hash
    }
    // People quote whatever they answer, so a reply is judged by the answer alone.
    const isAnswer = wrote && parseSubject(message.subject).prefix === 'reply'
    for (const inner of depth < MAX_FORWARDS
      ? [...(inline && !isAnswer ? [inline] : []), ...message.attachedMails]
      : [])
      yield* this.#scanned(inner, 'enclosed', depth + 1)
  }

  *#hashesOf(message: Displayed, place: 'body' | 'enclosed'): Generator<PartHash> {
    const { subject, sender, messageId } = message
    const isEmpty = message.body.every(({ lines }) =>
      lines.every(({ text, links, images }) => !text && !links && !images),
    )
    const files = message.files.map((file) => ({ ...file, digest: this.#digestOf(file) }))
    const digests = (attached: boolean): string[] =>
      files.filter((file) => isAttachment(file) === attached).map(({ digest }) => hex(digest))
    // A mail that has nothing but one attached text is that text.
    const only =
      isEmpty && files.length === 1 && files[0]?.lines ? [{ part: files[0].part, lines: files[0].lines }] : undefined
    const text = (source: TextSource, where: PartHash['place']): PartHash => {
      const hash = hashText(source, this.#tools)
      const part = hash.text.parts[0]?.part ?? files[0]?.part ?? NO_PART
      return { ...hash, kind: 'txt', part, place: where, messageId }
    }
    const body = text(
      { subject, sender, body: only ?? message.body, attachments: only ? [] : digests(true), images: digests(false) },
      place,
    )
    const isTextless = traitsOf(body.digest).kind === 'textless'
    yield { ...body, learnable: body.learnable || files.some((file) => this.#counts(file)) }
    const where = place === 'body' ? 'attachment' : place
    for (const { part, lines } of only ? [] : files) {
      const hash =
        lines && text({ subject: '', sender: '', body: [{ part, lines }], attachments: [], images: [] }, where)
      if (hash && traitsOf(hash.digest).kind === 'text') yield hash
    }
    for (const file of only ? [] : files) {
      const image = isImage(file)
      // Beside a text, only a large image can be the pitch.
      const matters = !image || isLarge(file) || (file.attached && isTextless)
      if (this.#counts(file) && matters)
        yield {
          digest: file.digest,
          kind: image ? 'img' : 'bin',
          part: file.part,
          place: where,
          messageId,
          learnable: true,
        }
    }
  }

  #counts(file: ShownFile): boolean {
    const { min_bytes, mime_types } = this.#settings
    return (
      file.body.length >= Math.max(min_bytes, 1) &&
      (isImage(file) || file.type.startsWith('text/') || hasListedType(file.type, mime_types))
    )
  }

  #digestOf({ body }: ShownFile): Buffer {
    return this.#tools.digester.digest(imageContent(body) ?? [body], { kind: 'file', words: 0, files: 0 })
  }
}

const isImage = ({ type, body }: ShownFile): boolean => type.startsWith('image/') || pixelSize(body) !== undefined
const isAttachment = (file: ShownFile): boolean => file.attached || !isImage(file)

function isLarge({ body }: ShownFile): boolean {
  const [width = 0, height = 0] = pixelSize(body) ?? []
  return Math.min(width, height) >= LARGE_IMAGE.side && width * height >= LARGE_IMAGE.pixels
}

/** Takes distinct hashes until a limit is reached. The rest are then never computed. */
function limited(hashes: Iterable<PartHash>): PartHash[] {
  const found = new Map<string, PartHash>()
  let grams = 0
  for (const hash of hashes) {
    if (!found.has(hex(hash.digest))) found.set(hex(hash.digest), hash)
    grams += hash.text?.grams.length ?? 0
    if (found.size === MAX_HASHES || grams >= MAX_GRAMS) break
  }
  return [...found.values()]
}
