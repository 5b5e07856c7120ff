import type { RunCommand } from '../io/command.js'
import type { Network } from '../lib/address.js'
import { canonicalSender } from '../lib/sender-map.js'
import { type Change, type FirewallBackend, type Listing, slicer } from './backend.js'

const FAMILIES = { breakwater4: 'inet', breakwater6: 'inet6' }
const MAX_ELEMENTS = 1_048_576

export class Ipset implements FirewallBackend {
  readonly name = 'ipset'
  /** The kernel's limit, just under 25 days. A longer ban is renewed before this timeout expires. */
  readonly longestTimeout = 2_147_483
  readonly ownSets = Object.keys(FAMILIES)
  readonly #command: readonly string[]
  readonly #run: RunCommand

  constructor(command: readonly string[], run: RunCommand) {
    this.#command = command
    this.#run = run
  }

  ownSetFor({ bits }: Network): string {
    return bits === 32 ? 'breakwater4' : 'breakwater6'
  }

  async install(): Promise<boolean> {
    const existing = (await this.#run([...this.#command, '-name', 'list'])).split('\n')
    const missing = Object.entries(FAMILIES).filter(([name]) => !existing.includes(name))
    if (missing.length === 0) return false
    await this.#load(
      missing.map(([name, family]) => `create ${name} hash:net family ${family} timeout 0 maxelem ${MAX_ELEMENTS}`),
    )
    return true
  }

  async list(set: string): Promise<Listing> {
    const saved = await this.#run([...this.#command, 'save', set])
    const elements = new Map<string, number>()
    await slicer.forEach(saved.matchAll(/^add \S+ (\S+)(?: timeout (\d+))?/gm), ([, element = '', left]) =>
      elements.set(canonicalSender(element), Number(left) || Number.POSITIVE_INFINITY),
    )
    return { timeouts: /^create .* timeout \d/m.test(saved), elements }
  }

  async change(set: string, changes: readonly Change[], timeouts: boolean): Promise<void> {
    await this.#load(
      await slicer.map(changes, ({ element, seconds }) =>
        seconds === 0
          ? `del ${set} ${element}`
          : `add ${set} ${element}${timeouts ? ` timeout ${Number.isFinite(seconds) ? seconds : 0}` : ''}`,
      ),
    )
  }

  async #load(lines: readonly string[]): Promise<void> {
    await this.#run([...this.#command, '-exist', 'restore'], `${lines.join('\n')}\n`)
  }
}
