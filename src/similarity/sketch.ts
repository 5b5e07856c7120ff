/**
 * A finer sample of a text's 3-grams than its shingles, by which our own storage verifies a candidate.
 *
 * Each of 128 lanes picks one 3-gram. A sketch has a byte of each pick, then where in the text each stands in
 * 256ths, and then the number of 3-grams. Two texts agree in about the share of lanes that they have of 3-grams in common.
 */
export const LANES = 128
export const SKETCH_BYTES = 2 * LANES + 4

/** Unrelated mails that share a template or a quotation come close to this. */
export const LEAST_SIMILARITY = 0.25
/** In 3-grams. */
const LONGEST_FOOTER = 250
const SHORTEST_OPENING = 6
/** A stretch in which this many matches were to be expected, and which has one at most, is not shared. */
const TELLING_MATCHES = 5
const FEWEST_PICKS = 4

export function makeSketch(lanes: Uint8Array, places: Uint32Array, grams: number): Buffer {
  const sketch = Buffer.allocUnsafe(SKETCH_BYTES)
  sketch.set(lanes)
  for (let lane = 0; lane < LANES; lane++) sketch[LANES + lane] = ((places[lane] as number) * 256) / grams
  sketch.writeUInt32LE(grams, 2 * LANES)
  return sketch
}

/**
 * The share of 3-grams that two texts have in common, or 0 if that is too little, or is only a footer.
 * From `footerBelow` on, a shared ending is taken for the text itself.
 */
export function similarityOf(scanned: Uint8Array, learned: Uint8Array, footerBelow = 1): number {
  let agreeing = 0
  for (let lane = 0; lane < LANES; lane++) if (scanned[lane] === learned[lane]) agreeing++
  const similarity = agreeing / LANES
  if (similarity < LEAST_SIMILARITY) return 0
  return similarity < footerBelow && sharesOnlyFooter(scanned, learned, agreeing) ? 0 : similarity
}

/** Whether what they share is short, leaves out how the learned text begins, and ends both. */
function sharesOnlyFooter(scanned: Uint8Array, learned: Uint8Array, agreeing: number): boolean {
  const grams = gramsOf(learned)
  const shared = (agreeing * (gramsOf(scanned) + grams)) / (LANES + agreeing)
  if (shared > LONGEST_FOOTER) return false
  const placesIn = (sketch: Uint8Array): Uint8Array =>
    sketch
      .subarray(LANES, 2 * LANES)
      .filter((_, lane) => scanned[lane] === learned[lane])
      .sort()
  const gap = (256 * TELLING_MATCHES) / agreeing
  const inLearned = placesIn(learned)
  // The second from either end, since one lane in 256 agrees by chance.
  const opening = inLearned[1] as number
  const ends = (places: Uint8Array): boolean => (places.at(-2) as number) >= 255 - Math.max(gap, 32)
  if (opening < Math.max(gap, (256 * SHORTEST_OPENING) / grams)) return false
  // By chance, the lanes may have picked next to nothing from the opening of a true copy.
  const picks = learned.subarray(LANES, 2 * LANES).filter((place) => place < opening).length
  return picks >= FEWEST_PICKS && ends(inLearned) && ends(placesIn(scanned))
}

function gramsOf(sketch: Uint8Array): number {
  return new DataView(sketch.buffer, sketch.byteOffset).getUint32(2 * LANES, true)
}
