import { display } from '../../formats/mail/display/display.js'
import type { Entity, Mail } from '../../formats/mail/mime.js'
import { ContentHasher } from './content/content-hasher.js'
import { traitsOf } from './content/digest.js'
import type { HashSettings, MailHashes, PartHash } from './hash.js'
import { PartHasher } from './parts/part-hasher.js'

/**
 * What the hashes are for. `learn` takes the mails that a report encloses, and `learn as is` takes the report itself.
 * `scan all` and `delete` include the hashes of stored format 1.
 */
export type Purpose = 'scan' | 'scan all' | 'learn' | 'learn as is' | 'delete'

/** Hashes mails with one rule's algorithm and keys. */
export class Hasher {
  readonly #parts: PartHasher
  /** Undefined for Rspamd's algorithms. */
  readonly #content: ContentHasher | undefined

  constructor(settings: HashSettings) {
    this.#parts = new PartHasher(settings)
    this.#content = settings.algorithm === 'breakwater' ? new ContentHasher(settings) : undefined
  }

  hash(mail: Mail, purpose: Purpose = 'scan all'): MailHashes {
    const content = this.#content
    if (!content) return this.#parts.hash(mail)
    const { cut } = mail
    const shown = display(mail)
    if (purpose === 'learn' || purpose === 'learn as is')
      return { hashes: content.toLearn(shown, purpose === 'learn as is'), hasText: true, cut }
    const hashes =
      purpose === 'delete' ? [...content.toLearn(shown, false), ...content.toLearn(shown, true)] : content.toScan(shown)
    const hasText = hashes[0] !== undefined && traitsOf(hashes[0].digest).kind === 'text'
    if (purpose !== 'scan') hashes.push(...withPlaces(this.#parts.hash(mail), mail))
    return { hashes, hasText, cut }
  }
}

function withPlaces({ hashes, hasText }: MailHashes, mail: Mail): PartHash[] {
  const own = new Set<number>()
  const visit = ({ type, children, part }: Entity): void => {
    if (part) own.add(part.number)
    if (type !== 'message/rfc822') children.forEach(visit)
  }
  visit(mail.root)
  return hashes.map((hash) => {
    const { number } = hash.part
    const isBody = hash.kind === 'txt' && !mail.parts[number - 1]?.attached
    return { ...hash, besideText: hasText, place: !own.has(number) ? 'enclosed' : isBody ? 'body' : 'attachment' }
  })
}
