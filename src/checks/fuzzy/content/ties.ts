import type { Fingerprint } from '../hash.js'
import { compareLinks, type Links, type Traits, traitsOf } from './digest.js'
import { hasSign, leadOf, type Sign, sharedSigns } from './sample.js'

/** An advert has at most this many words before its first link or image. A letter has more. */
const MAX_LEAD = 5

/** What a scanned mail and a learned mail have in common apart from their text. */
export interface Ties {
  readonly scanned: Traits
  readonly learned: Traits
  readonly links: Links
  /** `added` if only the scanned mail has attachments, and `missing` if only the learned one has. */
  readonly files: 'same' | 'added' | 'missing' | 'other'
  /** Empty if the learned hash came through the UDP protocol, which carries no sample. */
  readonly signs: ReadonlySet<Sign>
  readonly bothHaveImages: boolean
  readonly bothOpenWithLinks: boolean
}

export function tiesOf(mail: Fingerprint, stored: Fingerprint): Ties {
  const scanned = traitsOf(mail.digest)
  const learned = traitsOf(stored.digest)
  const { sketch: ours } = mail
  const { sketch: theirs } = stored
  const both = (test: (sample: Uint8Array) => boolean): boolean => Boolean(ours && theirs && test(ours) && test(theirs))
  return {
    scanned,
    learned,
    links: compareLinks(mail.digest, stored.digest),
    files: scanned.files === learned.files ? 'same' : !learned.files ? 'added' : scanned.files ? 'other' : 'missing',
    signs: ours && theirs ? sharedSigns(ours, theirs) : new Set(),
    bothHaveImages: both((sample) => hasSign(sample, 'imageHosts')),
    bothOpenWithLinks: both((sample) => leadOf(sample) <= MAX_LEAD),
  }
}

/** Whether the subject or the HTML structure says that two texts belong to one campaign. */
export function isTied({ signs }: Ties): boolean {
  return signs.has('subject') || signs.has('layout')
}

export function lacksFiles({ files }: Ties): boolean {
  return files === 'other' || files === 'missing'
}

/** Whether the scanned mail has all the links and attachments of the learned one. */
export function hasPayloadOf(ties: Ties): boolean {
  return ties.links !== 'other' && !lacksFiles(ties)
}

export function leadsToSamePlaces({ links, files }: Ties): boolean {
  return (links === 'same' || links === 'none') && files !== 'added'
}
