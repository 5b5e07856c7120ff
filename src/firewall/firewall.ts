import type { Ban, BanCause } from '../core/check.js'
import type { NoticeInput } from '../core/notice.js'
import { type RunCommand, runCommand } from '../io/command.js'
import { LOOPBACK, type Network, parseNetwork } from '../lib/address.js'
import { oneAtATime } from '../lib/one-at-a-time.js'
import { messageOf, pluralize } from '../lib/text.js'
import { waitAtMost } from '../lib/wait.js'
import { type FirewallBackend, slicer } from './backend.js'
import { DesiredElements } from './desired-elements.js'
import { Ipset } from './ipset.js'
import { ManagedSet } from './managed-set.js'
import { Nftables } from './nftables.js'
import type { FirewallOptions } from './options.js'

/** Listing a large set is costly, so audits may use at most this fraction of the time. */
const SHARE_FOR_AUDITS = 1 / 10
const MAX_WAIT_MILLISECONDS = 5000

export interface FirewallStatus {
  readonly repairs: number
  readonly sets: readonly { readonly name: string; readonly elements: number; readonly problem?: string | undefined }[]
}

/** What the firewall needs from the daemon. */
interface FirewallHost {
  now(): number
  /** Lists the bans to enforce, for one source or for all. */
  bans(source?: string): Iterable<Ban>
  notify(notice: NoticeInput): void
  warn(message: string, topic: string): void
}

type BanTarget = Pick<Ban, 'source' | 'firewall' | 'set'>

/** Keeps nftables and ipset in sync with the bans. Changes are applied in batches, off the hot path. */
export class Firewall {
  /** Resolves when every change noted so far has been applied to the firewall or has failed. */
  readonly sync = oneAtATime(() => this.#work())
  readonly #daemon: FirewallHost
  readonly #run: RunCommand
  readonly #sets = new Map<string, ManagedSet>()
  readonly #touched = new Map<string, BanTarget>()
  #options: FirewallOptions | undefined
  #tools: Readonly<Record<FirewallBackend['name'], FirewallBackend>> | undefined
  #exemptNetworks: readonly Network[] = LOOPBACK
  #reconfigured = false
  #installed = false
  #nextAudit = 0
  #repairs = 0

  constructor(daemon: FirewallHost, run = runCommand) {
    this.#daemon = daemon
    this.#run = run
  }

  /** Applies the options. The daemon calls this at startup and on each reload. */
  configure(options: FirewallOptions, allow: readonly string[]): void {
    this.#options = options
    this.#tools = {
      nftables: new Nftables(options.nft, options.table, this.#run),
      ipset: new Ipset(options.ipset, this.#run),
    }
    this.#exemptNetworks = [...LOOPBACK, ...allow.flatMap((sender) => parseNetwork(sender) ?? [])]
    this.#reconfigured = true
    this.#installed = false
    this.#nextAudit = 0
  }

  /** Notes that a ban has begun, changed or ended. */
  touch({ source, firewall, set }: BanTarget): void {
    if (firewall || !this.#options || this.#options.use)
      this.#touched.set(`${set} ${source}`, { source, ...(firewall && set && { firewall, set }) })
  }

  /** Like `sync`, but with a timeout, so that a hanging command does not block the caller. */
  async settle(): Promise<void> {
    await waitAtMost(MAX_WAIT_MILLISECONDS, this.sync())
  }

  enforces(ban: BanTarget): boolean {
    const network = parseNetwork(ban.source)
    const place = network && this.#placeOf(ban, network)
    return (place && this.#sets.get(place.join(' '))?.enforces(ban.source)) ?? false
  }

  status(): FirewallStatus {
    const sets = Array.from(this.#sets, ([name, { size, problem }]) => ({ name, elements: size, problem }))
    return { repairs: this.#repairs, sets }
  }

  async #work(): Promise<void> {
    // A reload during a pause changes where the bans belong.
    do await this.#collect()
    while (this.#reconfigured)
    const started = this.#daemon.now()
    const audit = started >= this.#nextAudit
    const reinstalled = audit && (await this.#install())
    let missing = 0
    for (const [name, set] of this.#sets) {
      const reachable = this.#installed || !this.#ownTool()?.ownSets.includes(set.name)
      // A set that has failed waits for the next audit. Otherwise a burst of bans would cause a burst of failing
      // commands.
      if (reachable && (audit || (set.stale && !set.problem))) missing += await set.sync(audit)
      if (set.problem) this.#daemon.warn(`bans in ${name} are not enforced: ${set.problem}; trying again`, set.problem)
      if (set.size + set.wanted.size === 0 && !set.problem && !this.#isDefault(set)) this.#sets.delete(name)
    }
    if (!audit) return
    const now = this.#daemon.now()
    this.#nextAudit = now + Math.max(this.#options?.check_interval ?? 0, (now - started) / SHARE_FOR_AUDITS)
    if (!reinstalled && missing === 0) return
    this.#repairs++
    const lost = [...(reinstalled ? ['our sets or rules'] : []), ...(missing > 0 ? [pluralize(missing, 'ban')] : [])]
    this.#daemon.notify({
      type: 'firewall-repaired',
      source: '',
      reason: `the firewall had lost ${lost.join(' and ')}`,
    })
  }

  /** Creates our own sets and rules. Returns true if they had been installed before and had since disappeared. */
  async #install(): Promise<boolean> {
    const tool = this.#ownTool()
    const before = this.#installed
    try {
      const made = await tool?.install()
      this.#installed = true
      return before && made === true
    } catch (error) {
      this.#installed = false
      for (const name of tool?.ownSets ?? []) this.#sets.get(`${tool?.name} ${name}`)?.forget(messageOf(error))
      return false
    }
  }

  async #collect(): Promise<void> {
    const touched = [...this.#touched.values()]
    this.#touched.clear()
    if (this.#reconfigured) await this.#collectAll()
    await slicer.forEach(touched, (target) => {
      const set = this.#setOf(target)?.set
      set?.wanted.delete(target.source)
      for (const ban of this.#daemon.bans(target.source)) this.#want(ban, ({ wanted }) => wanted)
      if (set && !set.wanted.has(target.source)) set.lift(target.source)
    })
  }

  /** The sets keep their old content until the new is complete, because `enforces` may be called during a pause. */
  async #collectAll(): Promise<void> {
    this.#reconfigured = false
    const fresh = new Map<ManagedSet, DesiredElements>()
    const freshFor = (set: ManagedSet): DesiredElements => {
      const wanted = fresh.get(set) ?? new DesiredElements()
      fresh.set(set, wanted)
      return wanted
    }
    for (const name of this.#defaultSets()) this.#setAt(this.#options?.use ?? 'nftables', name)
    await slicer.forEach(this.#daemon.bans(), (ban) => this.#want(ban, freshFor))
    for (const set of this.#sets.values()) set.wanted = freshFor(set)
  }

  #want(ban: Ban, elementsOf: (set: ManagedSet) => DesiredElements): void {
    const found = this.#setOf(ban)
    if (!found) return
    elementsOf(found.set).add(ban.source, found.network, ban.until ?? Number.POSITIVE_INFINITY, this.#exemptNetworks)
    found.set.stale = true
  }

  #setOf(ban: BanTarget): { readonly set: ManagedSet; readonly network: Network } | undefined {
    const network = parseNetwork(ban.source)
    const place = network && this.#placeOf(ban, network)
    return place && { set: this.#setAt(...place), network }
  }

  #placeOf(
    { firewall, set }: Pick<BanCause, 'firewall' | 'set'>,
    network: Network,
  ): [FirewallBackend['name'], string] | undefined {
    // A user's check may name a firewall that does not exist. Its ban is then not enforced.
    if (firewall && set)
      return Object.hasOwn(this.#tools ?? {}, firewall) && typeof set === 'string' ? [firewall, set] : undefined
    const { use, set_ipv4, set_ipv6 } = this.#options ?? {}
    const name = (network.bits === 32 ? set_ipv4 : set_ipv6) ?? this.#ownTool()?.ownSetFor(network)
    return use && name ? [use, name] : undefined
  }

  #setAt(kind: FirewallBackend['name'], name: string): ManagedSet {
    const tool = this.#tools?.[kind] as FirewallBackend
    const set =
      this.#sets.get(`${kind} ${name}`) ?? new ManagedSet(tool, name, tool.ownSets.includes(name), this.#daemon.now)
    set.tool = tool
    this.#sets.set(`${kind} ${name}`, set)
    return set
  }

  /** Returns the backend in which we manage our own sets, or undefined if we manage none. */
  #ownTool(): FirewallBackend | undefined {
    const { use, set_ipv4 } = this.#options ?? {}
    return use && set_ipv4 === undefined ? this.#tools?.[use] : undefined
  }

  #defaultSets(): readonly string[] {
    return this.#ownTool()?.ownSets ?? [this.#options?.set_ipv4, this.#options?.set_ipv6].flatMap((name) => name ?? [])
  }

  #isDefault({ tool, name }: ManagedSet): boolean {
    return tool.name === this.#options?.use && this.#defaultSets().includes(name)
  }
}
