import type { Check, CheckContext, Drop, SavedSource } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { senderTextOf } from '../../formats/event-text.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import { withoutFooters } from '../../similarity/footers.js'
import { Shingler } from '../../similarity/shingler.js'
import { countWords, MAX_TEXT_LENGTH, wordsOf } from '../../similarity/words.js'
import { Campaigns } from './campaigns.js'
import type { ParsedDuplicates } from './options.js'

/** Quoted lines are removed, so that a reply does not count as a copy of the text that it quotes. */
const QUOTED_LINES = /^[ \t]*>.*/gm
const PGP_SIGNATURE = /^-----BEGIN PGP SIGNATURE-----.{0,2000}?^-----END PGP SIGNATURE-----/gms
const SECONDS_BETWEEN_SWEEPS = 5

/** Drops a text once too many near-duplicates of it have arrived within a window, from any senders. */
export class Duplicates implements Check {
  readonly name = 'duplicates'
  readonly shadow: boolean | undefined
  readonly #options: ParsedDuplicates
  readonly #shingler = new Shingler('duplicates')
  readonly #campaigns: Campaigns
  readonly #drop: Drop

  constructor(options: ParsedDuplicates) {
    this.shadow = options.shadow
    this.#options = options
    this.#campaigns = new Campaigns(options.max_texts)
    this.#drop = {
      reason: `more than ${pluralize(options.limit, 'text')} like it in ${formatDuration(options.window)}`,
    }
  }

  judge(event: GuardEvent, { now }: CheckContext): Drop | undefined {
    const { limit, window, similarity } = this.#options
    const words = this.#wordsOf(event)
    if (words === undefined) return undefined
    const fingerprint = Campaigns.fingerprintOf(this.#shingler.trigrams(words))
    const similar = this.#campaigns.findSimilar(fingerprint, similarity)
    let count = 1
    // Early copies that differed from each other may have started separate campaigns, so all matches are counted.
    for (const { times } of similar) {
      while ((times[0] ?? now) <= now - window) times.shift()
      count += times.length
    }
    const [closest] = similar
    if (!closest) this.#campaigns.add(fingerprint, [now])
    else if (closest.times.push(now) > limit) closest.times.shift()
    return count > limit ? this.#drop : undefined
  }

  tick({ now }: CheckContext): number {
    this.#campaigns.sweep(this.#campaigns.table.size / 10, now - this.#options.window)
    return now + SECONDS_BETWEEN_SWEEPS
  }

  /** Skips texts that were seen only once. They are the vast majority, and losing one loses only a count of 1. */
  *save(source?: string): Generator<SavedSource> {
    for (const [, { fingerprint, times }] of source === undefined ? this.#campaigns.table.select() : [])
      if (times.length >= Math.min(2, this.#options.limit))
        yield { source: '', held: false, state: [fingerprint.toString('base64'), times] }
  }

  restore({ state }: SavedSource): void {
    const [text, times] = state as [string, number[]]
    const fingerprint = Buffer.from(text, 'base64')
    if (this.#campaigns.findSimilar(fingerprint, 1).length === 0)
      this.#campaigns.add(fingerprint, times.slice(-this.#options.limit))
  }

  stats(): Readonly<Record<string, unknown>> {
    const { size, evicted } = this.#campaigns.table
    return { texts: size, evicted }
  }

  /** Returns the words to compare, or undefined if the text is too short. */
  #wordsOf(event: GuardEvent): string | undefined {
    const { format, min_length } = this.#options
    const text = senderTextOf(event, format).slice(0, MAX_TEXT_LENGTH)
    if (text.length < min_length) return undefined
    const own = withoutFooters(text.replace(QUOTED_LINES, '').replace(PGP_SIGNATURE, ''))
    const words = wordsOf(own)
    if (countWords(words) >= min_length) return words
    // Use the whole text if nothing else is left. Otherwise a leading `>` or a ruled line would hide an advert.
    const whole = own === text || countWords(words) > 0 ? '' : wordsOf(text)
    return countWords(whole) >= min_length ? whole : undefined
  }
}
