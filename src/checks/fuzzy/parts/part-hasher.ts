import { blake2b } from '@noble/hashes/blake2.js'
import { looksLikeHtml } from '../../../formats/html/sniff.js'
import { decodeCharset } from '../../../formats/mail/charset.js'
import { imageSize } from '../../../formats/mail/image-size.js'
import { MAX_TEXT_BYTES, type Mail, type MailPart } from '../../../formats/mail/mime.js'
import { Shingler } from '../../../similarity/shingler.js'
import {
  type Fingerprint,
  type HashSettings,
  hasListedType,
  hex,
  MAX_HASHES,
  type MailHashes,
  type PartHash,
} from '../hash.js'
import { isRaw } from '../rspamd/raw-text.js'
import { subjectOf } from '../rspamd/text.js'
import { rspamdTextHash } from '../rspamd/text-hash.js'
import { format1TextHash } from './format-1.js'
import type { TextHash, TextTools } from './text-tools.js'

const FEW_BYTES_OF_TEXT = 25
/** A plain text part is a stub if an HTML part has more than this many times as much text. */
const STUB_RATIO = 3
const LARGE_IMAGE = 500

/** Hashes each part of a mail by itself, as Rspamd does, and as the `breakwater` algorithm did in stored format 1. */
export class PartHasher {
  readonly #settings: HashSettings
  readonly #own: boolean
  readonly #tools: TextTools
  readonly #fileKey: Uint8Array

  constructor(settings: HashSettings) {
    const key = blake2b(Buffer.from(settings.fuzzy_key))
    this.#settings = settings
    this.#own = settings.algorithm === 'breakwater'
    this.#tools = {
      shingler: new Shingler(settings.fuzzy_shingles_key),
      digest: (text) => blake2b(Buffer.from(text), { key }),
    }
    // Rspamd leaves fuzzy_key out of the digests of files.
    this.#fileKey = this.#own ? key : blake2b(Buffer.from('rspamd'))
  }

  hash(mail: Mail): MailHashes {
    const found = new Map<string, PartHash>()
    const messageId = mail.headers.raw('message-id')
    const add = (hash: Fingerprint | undefined, kind: PartHash['kind'], { number, type, filename }: MailPart): void => {
      if (hash && !found.has(hex(hash.digest)))
        found.set(hex(hash.digest), {
          ...hash,
          kind,
          part: { number, type, ...(filename && { filename }) },
          place: 'body',
          messageId,
        })
    }
    const texts = this.#hashTexts(mail)
    const longestPage = Math.max(0, ...texts.map(({ part, length }) => (part.type === 'text/html' ? length : 0)))
    for (const { hash, length, part } of texts) {
      // A stub such as "your program cannot show this mail" also appears in good mail from the same service.
      const stub = this.#own && part.type === 'text/plain' && !part.attached && length * STUB_RATIO < longestPage
      if (!stub) add(hash, hash?.shingles ? 'txt' : 'bin', part)
    }
    const hasText = texts.reduce((sum, { length }) => sum + length, 0) > FEW_BYTES_OF_TEXT
    for (const part of mail.parts) {
      const kind = isText(part) || found.size >= MAX_HASHES ? undefined : this.#kindOfFile(part, hasText)
      if (kind) add({ digest: blake2b(part.body, { key: this.#fileKey }) }, kind, part)
    }
    return { hashes: [...found.values()], hasText, cut: mail.cut }
  }

  #hashTexts(mail: Mail): (TextHash & { readonly part: MailPart })[] {
    const texts: (TextHash & { readonly part: MailPart })[] = []
    let room = MAX_TEXT_BYTES
    let hashes = 0
    for (const part of mail.parts.filter(isText)) {
      if (room <= 0 || hashes === MAX_HASHES) break
      const text = this.#hashText(part, room, mail)
      texts.push({ ...text, part })
      room -= part.body.length
      if (text.hash) hashes++
    }
    return texts
  }

  #hashText(part: MailPart, room: number, mail: Mail): TextHash {
    const { algorithm, min_length, min_bytes, dots_join_words } = this.#settings
    const text = decodeCharset(part.body.subarray(0, room), part.charset, !this.#own)
    const html = part.type !== 'text/plain' && part.type.includes('html') ? true : looksLikeHtml(text)
    if (algorithm === 'breakwater') return format1TextHash(text, html, min_length, this.#tools)
    const bareLinks = !html && part.siblings !== 2
    const options = { algorithm, min_length, min_bytes, dots_join_words, bareLinks, raw: isRaw(part) }
    return rspamdTextHash(text, html, () => subjectOf(mail.headers), options, this.#tools)
  }

  /** Returns the kind of hash for a non-text part, or undefined if the part is not hashed. */
  #kindOfFile({ type, body, attached }: MailPart, hasText: boolean): 'img' | 'bin' | undefined {
    const { min_bytes, mime_types } = this.#settings
    if (!this.#own && isArchive(body)) return 'bin'
    if (body.length < Math.max(min_bytes, 1)) return undefined
    const size = imageSize(body)
    if (size || (this.#own && type.startsWith('image/'))) {
      const large = size !== undefined && Math.min(...size) >= LARGE_IMAGE
      // A small inline image in a mail with text is a logo or a button.
      return large || (this.#own && (attached || !hasText)) ? 'img' : undefined
    }
    const listed = hasListedType(type, mime_types)
    // Skip signatures: they are nearly the same in all mails from one signer, and sometimes identical.
    return listed && (this.#own ? !type.endsWith('-signature') : attached) ? 'bin' : undefined
  }
}

function isText({ type }: MailPart): boolean {
  return type.startsWith('text/') || type === 'application/xhtml+xml'
}

/** Detects ZIP, RAR, 7z and gzip by their magic bytes. */
function isArchive(body: Buffer): boolean {
  return /^(504b0304|52617221|377abcaf|1f8b08)/.test(body.toString('hex', 0, 4))
}
