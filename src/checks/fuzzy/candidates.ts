// Chooses which stored hashes are compared with a scanned mail in full.
import { mapped } from '../../lib/mapped.js'
import { SHINGLES } from '../../similarity/shingler.js'
import { KEY_PLACES, placeOf } from './content/sample.js'
import { int32At } from './hash.js'
import type { GramSet } from './storage.js'

/** Those that share the most with the mail are compared, and some of the rest, which show what is boilerplate. */
export const NEAREST = 32
const OTHERS = 32
/** Any two texts in one language share a 3-gram or two. */
const MIN_RANK = 3
const EXACT_RANK = 1000
/** The most chain links that are followed for one text. */
const MAX_STEPS = 50_000

/** Ranks the stored hashes that an index finds for one text. */
export class Ranking {
  steps = MAX_STEPS
  readonly #shingles: Uint8Array | undefined
  readonly #text: GramSet | undefined
  readonly #seen = new Set<number>()
  readonly #ranked: { readonly slot: number; readonly rank: number }[] = []

  constructor(shingles: Uint8Array | undefined, text: GramSet | undefined) {
    this.#shingles = shingles
    this.#text = text
  }

  addExact(slot: number): void {
    this.#seen.add(slot)
    this.#ranked.push({ slot, rank: EXACT_RANK })
  }

  /** The hash's shingles are in `rows`, from `row` on. */
  add(slot: number, rows: Int32Array, row: number): void {
    if (this.#seen.has(slot)) return
    this.#seen.add(slot)
    let rank = 0
    for (let place = 0; place < SHINGLES; place++) rank += this.#worthOf(rows[row + place] as number, place)
    if (rank >= MIN_RANK) this.#ranked.push({ slot, rank })
  }

  slots(): number[] {
    const ranked = this.#ranked.sort((a, b) => b.rank - a.rank)
    const every = Math.ceil((ranked.length - NEAREST) / OTHERS)
    const chosen = ranked.filter((_, at) => at < NEAREST || (at - NEAREST) % every === every - 1)
    return mapped(chosen, ({ slot }) => slot)
  }

  /** The link hosts count most, so that many phishes cannot hide the genuine notice. */
  #worthOf(value: number, place: number): number {
    if (this.#shingles && value === int32At(this.#shingles, 8 * place))
      return place === 0 ? SHINGLES : place < KEY_PLACES ? MIN_RANK : 1
    return this.#text && placeOf(value) === place && this.#text.find(value) >= 0 ? 1 : 0
  }
}
