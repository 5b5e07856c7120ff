import { enclosingNetworks, formatNetwork, type Network, networkOf, without } from '../lib/address.js'

interface Piece {
  readonly element: string
  readonly network: Network
}

/** The desired content of one set: the bans minus the allowed addresses inside them, with no nested ranges. */
export class DesiredElements {
  readonly #bans = new Map<string, { readonly until: number; readonly pieces: readonly Piece[] }>()
  /** The prefix lengths of all pieces added so far, including those since deleted. */
  readonly #prefixes = new Set<number>()

  get size(): number {
    return this.#bans.size
  }

  has(source: string): boolean {
    return this.#bans.has(source)
  }

  /** If a source is banned twice, the later expiry wins. */
  add(source: string, network: Network, until: number, holes: readonly Network[]): void {
    if (until <= (this.#bans.get(source)?.until ?? 0)) return
    const pieces = without(network, holes).map((piece) => ({
      element: piece === network ? source : formatNetwork(piece),
      network: piece,
    }))
    for (const piece of pieces) this.#prefixes.add(piece.network.prefix)
    this.#bans.set(source, { until, pieces })
  }

  delete(source: string): boolean {
    return this.#bans.delete(source)
  }

  /**
   * Maps each element to its expiry, and yields after each ban. nftables rejects overlaps, so a ban inside a wider ban
   * is left out until the wider one ends.
   */
  *elements(now: number): Generator<void, Map<string, number>> {
    const covered = yield* this.#coverTest(now)
    const elements = new Map<string, number>()
    for (const { until, pieces } of this.#bans.values()) {
      for (const { element, network } of until > now ? pieces : [])
        if (!covered(network)) elements.set(element, Math.max(until, elements.get(element) ?? 0))
      yield
    }
    return elements
  }

  /** For each piece of the ban, yields the elements that cover it. Any one of them enforces the piece. */
  *coversOf(source: string): Generator<Iterable<string>> {
    for (const piece of this.#bans.get(source)?.pieces ?? []) yield coveringElements(piece)
  }

  *#coverTest(now: number): Generator<void, (network: Network) => boolean> {
    const prefixes = new Set(this.#prefixes)
    if (prefixes.size < 2) return () => false
    prefixes.delete(Math.max(...prefixes))
    const wide = new Map([...prefixes].map((prefix) => [prefix, new Set<bigint>()]))
    for (const { until, pieces } of this.#bans.values()) {
      for (const { network } of until > now ? pieces : []) wide.get(network.prefix)?.add(network.value)
      yield
    }
    const layers = [...wide]
    return (network) =>
      layers.some(([prefix, values]) => prefix < network.prefix && values.has(networkOf(network, prefix).value))
  }
}

function* coveringElements({ element, network }: Piece): Generator<string> {
  yield element
  yield* enclosingNetworks(network)
}
