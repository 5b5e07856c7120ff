import { hasContent } from '../../../formats/line.js'
import type { Displayed, PartName, ShownFile } from '../../../formats/mail/display/displayed.js'
import { MAX_FORWARDS, reportedIn, separate } from '../../../formats/mail/display/enclosed.js'
import { imageContent, pixelSize } from '../../../formats/mail/image-content.js'
import { mapped } from '../../../lib/mapped.js'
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
  toLearn(shown: Displayed, asIs: boolean): PartHash[] {
    const found = new Hashes()
    for (const message of asIs ? [separate(shown).own] : reportedIn(shown))
      if (!found.isFull) this.#add(message, 'body', found)
    return found.list.filter(({ learnable }) => learnable)
  }

  /** Returns the hashes to look up: those of the mail itself, and then those of the mails that it encloses. */
  toScan(shown: Displayed): PartHash[] {
    const found = new Hashes()
    this.#addWithEnclosed(shown, 0, found)
    return found.list
  }

  #addWithEnclosed(message: Displayed, depth: number, found: Hashes): void {
    const { own, inline } = separate(message)
    const body = this.#add(own, depth === 0 ? 'body' : 'enclosed', found)
    // People quote whatever they answer, so a reply is judged by the answer alone.
    const isAnswer = body.text?.isReply && traitsOf(body.digest).words >= 3
    const quoted = isAnswer ? undefined : inline()
    for (const inner of quoted ? [quoted, ...message.attachedMails] : message.attachedMails)
      if (depth < MAX_FORWARDS && !found.isFull) this.#addWithEnclosed(inner, depth + 1, found)
  }

  /** Adds the hashes of a message's body and files, and returns that of the body. */
  #add(message: Displayed, place: 'body' | 'enclosed', found: Hashes): PartHash {
    const { subject, sender, messageId } = message
    const { body, files } = withOnlyTextAsBody(message)
    const digests = mapped(files, (file) => this.#digestOf(file))
    const names = (attached: boolean): string[] =>
      mapped(digests, hex).filter((_, at) => isAttachment(files[at] as ShownFile) === attached)
    const source = { subject, sender, body, attachments: names(true), images: names(false) }
    const own = this.#textHash(source, place, messageId, files)
    found.add(own)
    const within = place === 'body' ? 'attachment' : place
    for (const { part, lines } of files) {
      if (!lines || found.isFull) continue
      const hash = this.#textHash(
        { subject: '', sender: '', body: [{ part, lines }], attachments: [], images: [] },
        within,
        messageId,
        [],
      )
      if (traitsOf(hash.digest).kind === 'text') found.add(hash)
    }
    for (const [at, file] of files.entries()) {
      const kind = isImage(file) ? 'img' : 'bin'
      // Beside a text, only a large image can be the pitch.
      const matters = kind === 'bin' || isLarge(file) || (file.attached && traitsOf(own.digest).kind === 'textless')
      if (matters && this.#counts(file))
        found.add({ digest: digests[at] as Buffer, kind, part: file.part, place: within, messageId, learnable: true })
    }
    return own
  }

  #textHash(source: TextSource, place: PartHash['place'], messageId: string, files: readonly ShownFile[]): PartHash {
    const { digest, shingles, sketch, text, learnable } = hashText(source, this.#tools)
    const part = text.parts[0]?.part ?? files[0]?.part ?? NO_PART
    return {
      digest,
      shingles,
      sketch,
      text,
      kind: 'txt',
      part,
      place,
      messageId,
      learnable: learnable || files.some((file) => this.#counts(file)),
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

/** A mail that has nothing but one attached text is that text. */
function withOnlyTextAsBody(message: Displayed): Pick<Displayed, 'body' | 'files'> {
  const only = message.files.length === 1 ? message.files[0] : undefined
  if (!only?.lines || message.body.some(({ lines }) => lines.some(hasContent))) return message
  return { body: [{ part: only.part, lines: only.lines }], files: [] }
}

/** The distinct hashes of one mail, up to the limits. */
class Hashes {
  readonly list: PartHash[] = []
  #grams = 0

  get isFull(): boolean {
    return this.list.length === MAX_HASHES || this.#grams >= MAX_GRAMS
  }

  add(hash: PartHash): void {
    if (!this.isFull && !this.list.some(({ digest }) => Buffer.compare(digest, hash.digest) === 0)) this.list.push(hash)
    this.#grams += hash.text?.grams.length ?? 0
  }
}
