/**
 * A sketch samples a text's 3-grams more finely than its shingles do. Our own storage uses it to verify a candidate.
 *
 * Each of 128 lanes picks one 3-gram. A sketch stores one byte of each pick, then each pick's position in 256ths of the
 * text, then the number of 3-grams. The fraction of lanes in which two sketches agree estimates the fraction of 3-grams
 * that the texts share.
 */
export const LANES = 128
export const SKETCH_BYTES = 2 * LANES + 4

/** Unrelated mails that share a template or a quotation come close to this. */
export const MIN_SIMILARITY = 0.25
/** In 3-grams. */
const LONGEST_FOOTER = 250
const SHORTEST_OPENING = 6
/** A span of text counts as not shared if this many matches were expected in it and at most one was found. */
const SIGNIFICANT_MATCHES = 5
const MIN_PICKS = 4

export function makeSketch(lanes: Uint8Array, places: Uint32Array, grams: number): Buffer {
  const sketch = Buffer.allocUnsafe(SKETCH_BYTES)
  sketch.set(lanes)
  for (let lane = 0; lane < LANES; lane++) sketch[LANES + lane] = ((places[lane] as number) * 256) / grams
  sketch.writeUInt32LE(grams, 2 * LANES)
  return sketch
}

/**
 * Returns the fraction of 3-grams that two texts share, or 0 if they share too few or only a footer. The footer test is
 * skipped if the similarity is at least `footerBelow`.
 */
export function similarityOf(scanned: Uint8Array, learned: Uint8Array, footerBelow = 1): number {
  let agreeing = 0
  for (let lane = 0; lane < LANES; lane++) if (scanned[lane] === learned[lane]) agreeing++
  const similarity = agreeing / LANES
  if (similarity < MIN_SIMILARITY) return 0
  return similarity < footerBelow && sharesOnlyFooter(scanned, learned, agreeing) ? 0 : similarity
}

/** Whether the shared text is short, excludes the opening of the learned text, and is at the end of both texts. */
function sharesOnlyFooter(scanned: Uint8Array, learned: Uint8Array, agreeing: number): boolean {
  const grams = gramsOf(learned)
  const shared = (agreeing * (gramsOf(scanned) + grams)) / (LANES + agreeing)
  if (shared > LONGEST_FOOTER) return false
  const placesIn = (sketch: Uint8Array): Uint8Array =>
    sketch
      .subarray(LANES, 2 * LANES)
      .filter((_, lane) => scanned[lane] === learned[lane])
      .sort()
  const gap = (256 * SIGNIFICANT_MATCHES) / agreeing
  const inLearned = placesIn(learned)
  // The second position from each end is used, because one lane in 256 agrees by chance.
  const opening = inLearned[1] as number
  const ends = (places: Uint8Array): boolean => (places.at(-2) as number) >= 255 - Math.max(gap, 32)
  if (opening < Math.max(gap, (256 * SHORTEST_OPENING) / grams)) return false
  // Even in a true copy, the lanes may by chance have picked almost nothing from the opening.
  const picks = learned.subarray(LANES, 2 * LANES).filter((place) => place < opening).length
  return picks >= MIN_PICKS && ends(inLearned) && ends(placesIn(scanned))
}

export function gramsOf(sketch: Uint8Array): number {
  return new DataView(sketch.buffer, sketch.byteOffset).getUint32(2 * LANES, true)
}
