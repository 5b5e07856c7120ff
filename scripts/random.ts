/** The same numbers from 0 up to 1 for the same seed, so that generated logs never change by themselves. */
export function seededRandom(seed: number): () => number {
  let state = seed
  return () => {
    // The "minimal standard" multiplier and modulus of Park and Miller.
    state = (state * 48_271) % 2_147_483_647
    return state / 2_147_483_647
  }
}
