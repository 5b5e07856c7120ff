import type { CheckContext } from '../../core/check.js'
import type { Duration } from '../../lib/units.js'

/** An event as the steps of a workflow see it. */
export interface WorkflowEntry {
  /** The event's source. */
  readonly source: string
  /** A field: `MESSAGE`, one of the event's `meta`, or one that a step has saved. */
  get(field: string): unknown
  /** Saves a field, for later steps and the verdict. */
  set(field: string, value: unknown): void
}

/** A filter returns whether the entry passes. What an action returns is ignored. */
export type WorkflowFunction = (entry: WorkflowEntry, context: CheckContext) => unknown

/** A step of your own: a function from its `args` to what it does. */
export type WorkflowModule = (args: Readonly<Record<string, unknown>>) => WorkflowFunction

export interface WorkflowStep {
  readonly filter?: string | undefined
  readonly action?: string | undefined
  readonly args?: Readonly<Record<string, unknown>> | undefined
  /** The chain to jump to after an action, or when a filter passes. */
  readonly then?: string | undefined
  /** The chain to jump to when a filter fails. */
  readonly else?: string | undefined
}

export interface WorkflowOptions {
  /** Chains by name, as in pyruse.json. Their order matters. */
  readonly actions: Readonly<Record<string, readonly WorkflowStep[]>>
  /** Steps of your own, by the name under which chains call them. */
  readonly modules?: Readonly<Record<string, WorkflowModule>> | undefined
  /** The order of the chains, if not that of `actions`. An object puts a name such as "10" first. */
  readonly order?: readonly string[] | undefined
  /** IPv6 addresses are counted and banned by this prefix. Defaults to 64. */
  readonly ipv6_prefix?: number | undefined
  /** Each further ban of an address lasts this many times as long. Defaults to 2 for `action_ban`, and else to 1. */
  readonly ban_growth?: number | undefined
  /** Defaults to `30d`. */
  readonly max_ban_time?: Duration | undefined
  /** How long after its last ban ended an address is a repeat offender. Defaults to `7d`. */
  readonly remember?: Duration | undefined
  /** Keys in each category of counters. Defaults to a million. */
  readonly max_keys?: number | undefined
  readonly shadow?: boolean | undefined
}
