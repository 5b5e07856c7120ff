import { isIPv4 } from 'node:net'
import { formatNetwork, type Network, networkOf, parseAddress, parseNetwork } from './address.js'
import { memoized } from './keyed-table.js'
import { containerSourceOf } from './kubernetes.js'
import { matchesWildcard } from './wildcard.js'

// Text that looks like an address. Treating a mistyped address as a name would silently match nothing.
const LOOKS_LIKE_ADDRESS = /^(\d+(\.\d+){3}|\d+(\.\d+)+(?=\/)|[\da-f:.]*::[\da-f:.]*)(\/\d*)?$/i

/** Parses an entry of an allow list or a device list: an address, a network, or else a source name. */
export function parseSender(text: string): Network | string {
  const network = parseNetwork(text)
  if (network) return network
  if (LOOKS_LIKE_ADDRESS.test(text)) throw new RangeError(`"${text}" is not a valid address or network`)
  if (text === '') throw new RangeError('an address, a network or a source name cannot be empty')
  return text
}

/** Returns the canonical form of an address or a network. Other text is returned unchanged. */
export function canonicalSender(text: string): string {
  const network = isIPv4(text) ? undefined : parseNetwork(text)
  return network ? formatNetwork(network) : text
}

/**
 * Finds the entry that covers a source. The most specific entry wins: the whole name, then the host of a `host/program`
 * name, then the longest network prefix, then the first name with a `*`. The path of a container's log file
 * also covers that container's source.
 */
export class SenderMap<Value> {
  readonly #names = new Map<string, Value>()
  readonly #networks = new Map<string, Value>()
  readonly #prefixes: Record<Network['bits'], number[]> = { 32: [], 128: [] }
  readonly #wildcards = new Map<string, { readonly pieces: string[]; readonly value: Value }>()
  /** The entries that name a container's log file, by the container's source and then by path. */
  readonly #containers = new Map<string, Map<string, Value>>()
  #cachedFind: ((source: string) => Value | undefined) | undefined

  constructor(entries: Iterable<readonly [sender: string, value: Value]>) {
    for (const [text, value] of entries) this.set(text, value)
  }

  get(source: string): Value | undefined {
    this.#cachedFind ??= memoized((each) => this.#find(each))
    return this.#cachedFind(source)
  }

  /** Like `get`, but also tries the event's alias. */
  covering({ source, alias }: { readonly source: string; readonly alias?: string | undefined }): Value | undefined {
    return this.get(source) ?? (alias === undefined ? undefined : this.get(alias))
  }

  set(text: string, value: Value): void {
    const sender = parseSender(text)
    this.#cachedFind = undefined
    if (typeof sender !== 'string') this.#addNetwork(sender, value)
    else if (sender.includes('*')) this.#wildcards.set(sender, { pieces: sender.split('*'), value })
    else this.#addName(sender, value)
  }

  delete(text: string): void {
    this.#cachedFind = undefined
    this.#networks.delete(senderKey(parseSender(text)))
    this.#wildcards.delete(text)
    this.#names.delete(text)
    const container = containerSourceOf(text) ?? ''
    const paths = this.#containers.get(container)
    if (paths?.delete(text) && paths.size === 0) this.#containers.delete(container)
  }

  #find(source: string): Value | undefined {
    const host = source.split('/', 1)[0] ?? source
    const exact =
      this.#names.get(source) ??
      this.#containers.get(source)?.values().next().value ??
      this.#names.get(host) ??
      this.#byAddress(host)
    if (exact !== undefined) return exact
    for (const { pieces, value } of this.#wildcards.values()) if (matchesWildcard(source, pieces)) return value
    return undefined
  }

  #addName(name: string, value: Value): void {
    this.#names.set(name, value)
    const container = containerSourceOf(name)
    if (container) this.#containers.set(container, (this.#containers.get(container) ?? new Map()).set(name, value))
  }

  #addNetwork(network: Network, value: Value): void {
    this.#networks.set(senderKey(network), value)
    const prefixes = this.#prefixes[network.bits]
    if (prefixes.includes(network.prefix)) return
    prefixes.push(network.prefix)
    prefixes.sort((a, b) => b - a)
  }

  #byAddress(host: string): Value | undefined {
    const address = this.#networks.size > 0 ? parseAddress(host) : undefined
    if (!address) return undefined
    for (const prefix of this.#prefixes[address.bits]) {
      const value = this.#networks.get(senderKey(networkOf(address, prefix)))
      if (value !== undefined) return value
    }
    return undefined
  }
}

/** Returns a test of whether any of `senders` covers a source. For an empty list, the test does no look-up. */
export function senderTest(senders: readonly string[]): (source: string) => boolean {
  if (senders.length === 0) return () => false
  const known = new SenderMap(senders.map((sender) => [sender, true]))
  return (source) => known.get(source) === true
}

/** Returns a key that is the same for all ways of writing one sender. */
export function senderKey(sender: Network | string): string {
  return typeof sender === 'string' ? `name ${sender}` : `${sender.bits} ${sender.prefix} ${sender.value}`
}
