import type { RunCommand } from '../io/command.js'
import type { Network } from '../lib/address.js'
import { canonicalSender } from '../lib/sender-map.js'
import { readArray } from '../lib/sliced-json.js'
import { type Change, type FirewallBackend, type Listing, slicer } from './backend.js'

/** Single addresses have their own sets, because `nft` reads a whole set of ranges before adding to it. */
const SETS = [
  { name: 'addresses4', type: 'ipv4_addr', flags: 'timeout', match: 'ip' },
  { name: 'networks4', type: 'ipv4_addr', flags: 'interval, timeout', match: 'ip' },
  { name: 'addresses6', type: 'ipv6_addr', flags: 'timeout', match: 'ip6' },
  { name: 'networks6', type: 'ipv6_addr', flags: 'interval, timeout', match: 'ip6' },
]
/** Traffic to a container's published port goes through the forward hook. */
const HOOKS = ['input', 'forward']
/** Runs before the usual filter chains, which would otherwise log and count packets that we drop anyway. */
const PRIORITY = -10

type Value = string | { readonly prefix?: { readonly addr: string; readonly len: number } }
type Element = Value | { readonly elem: { readonly val: Value; readonly expires?: number } }

/** The parts of the output of `nft -j list` that we read. */
interface Item {
  readonly table?: { readonly flags?: string | readonly string[] }
  readonly set?: { readonly flags?: string | readonly string[]; readonly elem?: readonly Element[] }
  readonly rule?: object
}

export class Nftables implements FirewallBackend {
  readonly name = 'nftables'
  readonly longestTimeout = 100 * 365 * 86_400
  readonly ownSets: readonly string[]
  readonly #table: string
  readonly #command: readonly string[]
  readonly #run: RunCommand

  constructor(command: readonly string[], table: string, run: RunCommand) {
    this.#table = `inet ${table}`
    this.#command = command
    this.#run = run
    this.ownSets = SETS.map(({ name }) => `${this.#table} ${name}`)
  }

  ownSetFor({ bits, prefix }: Network): string {
    return `${this.#table} ${prefix === bits ? 'addresses' : 'networks'}${bits === 32 ? 4 : 6}`
  }

  async install(): Promise<boolean> {
    const table = this.#table
    const items = await this.#list('--terse', 'list', 'table', ...table.split(' ')).catch((): Item[] => [])
    const dormant = items.some((item) => item.table?.flags?.includes('dormant'))
    if (!dormant && items.filter(({ rule }) => rule).length >= HOOKS.length * SETS.length) return false
    // This is a separate command, because the kernel cannot wake a table and change its chains in one transaction.
    if (dormant) await this.#load([`add table ${table}`])
    await this.#load([
      `add table ${table}`,
      ...SETS.map(({ name, type, flags }) => `add set ${table} ${name} { type ${type}; flags ${flags}; }`),
      ...HOOKS.flatMap((hook) => [
        `add chain ${table} ${hook} { type filter hook ${hook} priority ${PRIORITY}; policy accept; }`,
        `flush chain ${table} ${hook}`,
        // The loopback interface is exempt, because the machine also connects to itself on its public addresses.
        ...SETS.map(({ name, match }) => `add rule ${table} ${hook} iif != "lo" ${match} saddr @${name} counter drop`),
      ]),
    ])
    return true
  }

  async list(name: string): Promise<Listing> {
    const { flags, elem = [] } =
      (await this.#list('list', 'set', ...name.split(/ +/))).find(({ set }) => set)?.set ?? {}
    const elements = new Map<string, number>()
    await slicer.forEach(elem, (each) => {
      const { val, expires = Number.POSITIVE_INFINITY } =
        typeof each === 'object' && 'elem' in each ? each.elem : { val: each }
      const text = typeof val === 'string' ? val : val.prefix && `${val.prefix.addr}/${val.prefix.len}`
      if (text) elements.set(canonicalSender(text), expires)
    })
    return { timeouts: flags?.includes('timeout') ?? false, elements }
  }

  async change(set: string, changes: readonly Change[], timeouts: boolean): Promise<void> {
    const statement = (verb: string, elements: readonly string[]): string[] =>
      elements.length > 0 ? [`${verb} element ${set} { ${elements.join(', ')} }`] : []
    const [old, wanted] = [[] as string[], [] as string[]]
    await slicer.forEach(changes, ({ element, present, seconds }) => {
      if (present) old.push(element)
      if (seconds > 0) wanted.push(timeouts ? element + timeoutOf(seconds) : element)
    })
    // Deleting an element that has just expired would fail the whole batch, so each one is added first.
    return this.#load([...statement('add', old), ...statement('delete', old), ...statement('add', wanted)])
  }

  async #list(...args: string[]): Promise<Item[]> {
    const output = await this.#run([...this.#command, '--json', ...args])
    // A wrapper that only forwards commands prints nothing.
    return output.trim() === '' ? [] : slicer.finish(readItems(output))
  }

  async #load(lines: readonly string[]): Promise<void> {
    await this.#run([...this.#command, '-f', '-'], `${lines.join('\n')}\n`)
  }
}

/** Parses the output of `nft --json`. Nearly all of it may be the elements of one set, so those are read in steps. */
function* readItems(output: string): Generator<void, Item[]> {
  const [head] = /^.*?"elem": ?(?=\[)/s.exec(output) ?? []
  const elements = head === undefined ? undefined : yield* readArray(output, head.length)
  if (!elements) return JSON.parse(output).nftables
  const withElements = (key: string, value: unknown): unknown =>
    key === 'elem' && value === null ? elements.items : value
  return JSON.parse(`${head}null${output.slice(elements.end)}`, withElements).nftables
}

/** A long timeout is split into days and seconds, because `nft` rejects numbers of more than eight digits. */
function timeoutOf(seconds: number): string {
  if (seconds === Number.POSITIVE_INFINITY) return ''
  return seconds < 1e7 ? ` timeout ${seconds}s` : ` timeout ${Math.floor(seconds / 86_400)}d${seconds % 86_400}s`
}
