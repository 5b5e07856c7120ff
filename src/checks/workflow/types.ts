import type { CheckContext } from '../../core/check.js'
import type { Duration } from '../../lib/units.js'

/** An event as the steps of a workflow see it. */
export interface WorkflowEntry {
  /** The event's source. */
  readonly source: string
  /** Returns a field: `MESSAGE`, a key of the event's `meta`, or a field that a step has saved. */
  get(field: string): unknown
  /** Saves a field, for later steps and the verdict. */
  set(field: string, value: unknown): void
}

/** A filter returns whether the entry passes. The return value of an action is ignored. */
export type WorkflowFunction = (entry: WorkflowEntry, context: CheckContext) => unknown

/** A custom filter or action: a function that takes the step's `args` and returns the function to run on each entry. */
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
  /** The chains of steps, by name, as in pyruse.json. Their order matters. */
  readonly actions: Readonly<Record<string, readonly WorkflowStep[]>>
  /** Custom filters and actions, keyed by the name that steps use for them. */
  readonly modules?: Readonly<Record<string, WorkflowModule>> | undefined
  /** The order of the chains. Defaults to the key order of `actions`, in which names such as "10" come first. */
  readonly order?: readonly string[] | undefined
  /** The prefix length by which IPv6 addresses are counted and banned. Defaults to 64. */
  readonly ipv6_prefix?: number | undefined
  /** Each repeat ban lasts this many times as long as the previous one. Unset: 2 for `action_ban`, otherwise 1. */
  readonly ban_growth?: number | undefined
  /** The longest that a ban can grow. Defaults to `30d`. */
  readonly max_ban_time?: Duration | undefined
  /** How long an address counts as a repeat offender after its last ban ends. Defaults to `7d`. */
  readonly remember?: Duration | undefined
  /** The maximum number of keys in each category of counters. Defaults to a million. */
  readonly max_keys?: number | undefined
  readonly shadow?: boolean | undefined
}
