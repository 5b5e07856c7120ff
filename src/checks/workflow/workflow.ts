import type { CheckContext, Drop, SavedSource } from '../../core/check.js'
import { refuseAsync } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { Jail } from '../../counting/jail.js'
import { JailCheck } from '../../counting/jail-check.js'
import { Zone } from '../../formats/time/zone.js'
import { ConfigError } from '../../lib/problem.js'
import { messageOf } from '../../lib/text.js'
import { parseOptions } from '../../options/schemas.js'
import { reachableSteps, rootsOf } from './chains.js'
import { DailyReport, REPORT_SOURCE } from './daily-report.js'
import { Entry } from './entry.js'
import { kindOf, type ParsedWorkflow } from './options.js'
import type { Run, StepContext } from './step-kind.js'
import { Translations } from './translations.js'
import type { WorkflowModule, WorkflowStep } from './types.js'

interface LinkedStep {
  /** The step's chain and index, such as `logins[2]`. */
  readonly place: string
  readonly run: Run
  readonly isFilter: boolean
  /** True for any action other than `action_noop`. */
  readonly acts: boolean
  next: LinkedStep | undefined
  otherwise: LinkedStep | undefined
}

/** Runs Pyruse's chains of filters and actions. Their side effects are emitted as notices. */
export class Workflow extends JailCheck {
  readonly name = 'workflow'
  readonly #zone = new Zone()
  readonly #stepContext: StepContext
  readonly #roots: readonly LinkedStep[]
  #stepFailures = 0

  constructor(options: ParsedWorkflow, userExists: StepContext['userExists']) {
    super(
      new Jail({ ipv6Prefix: options.ipv6_prefix, remember: options.remember, maxKeys: options.max_keys }),
      options.shadow,
    )
    this.#stepContext = {
      jail: this.jail,
      report: new DailyReport(this.#zone),
      translations: new Translations(),
      banGrowth: { growth: options.ban_growth, longest: options.max_ban_time },
      userExists,
    }
    this.#roots = link(options, this.#stepContext)
  }

  override tick(context: CheckContext): number {
    this.#stepContext.report.tick(context)
    return super.tick(context)
  }

  override *save(source?: string): Generator<SavedSource> {
    yield* super.save(source)
    if (source === undefined) yield* this.#stepContext.report.save()
  }

  override restore(saved: SavedSource): void {
    if (saved.source === REPORT_SOURCE) this.#stepContext.report.restore(saved)
    else super.restore(saved)
  }

  override stats(): ReturnType<JailCheck['stats']> & { readonly step_failures: number } {
    return { ...super.stats(), step_failures: this.#stepFailures }
  }

  protected override clean(now: number, share: number): void {
    super.clean(now, share)
    this.#stepContext.translations.clean(now, share)
  }

  protected read(event: GuardEvent, context: CheckContext): Drop | undefined {
    const entry = new Entry(event, context.now, this.#zone)
    let acted = false
    for (const root of this.#roots) {
      let last = root
      for (let step: LinkedStep | undefined = root; step; ) {
        last = step
        acted ||= step.acts
        const passed: boolean = this.#runStep(step, entry, context)
        step = passed ? step.next : step.otherwise
      }
      // An entry that ends at a filter falls through to the next root chain. An entry that ends at an action stops.
      if (!last.isFilter) break
    }
    if (acted) this.noteMatch(context.now)
    if (entry.saved) context.report({ fields: Object.fromEntries(entry.saved) })
    return entry.drop
  }

  #runStep({ run, isFilter, place }: LinkedStep, entry: Entry, context: CheckContext): boolean {
    try {
      const result = run(entry, context)
      refuseAsync(result, 'a step')
      return !isFilter || Boolean(result)
    } catch (error) {
      this.#stepFailures++
      context.notify({ type: 'step-failed', source: entry.source, rule: place, reason: messageOf(error) })
      return false
    }
  }
}

function link({ actions, order, modules }: ParsedWorkflow, stepContext: StepContext): LinkedStep[] {
  const chains = new Map(
    order.map((chain) => [
      chain,
      reachableSteps(actions[chain] ?? []).map((step, index) => {
        const place = `${chain}[${index}]`
        const isFilter = step.filter !== undefined
        const run = runOf(step, modules, stepContext, chain, place)
        const acts = !isFilter && step.action !== 'action_noop'
        return { step, link: { place, run, isFilter, acts, next: undefined, otherwise: undefined } as LinkedStep }
      }),
    ]),
  )
  const startOf = (chain: string | undefined): LinkedStep | undefined =>
    chain === undefined ? undefined : chains.get(chain)?.[0]?.link
  for (const steps of chains.values()) {
    for (const [index, { step, link: each }] of steps.entries()) {
      each.next = step.then === undefined ? steps[index + 1]?.link : startOf(step.then)
      if (each.isFilter) each.otherwise = startOf(step.else)
    }
  }
  return rootsOf(actions, order).roots.flatMap((root) => startOf(root) ?? [])
}

function runOf(
  step: WorkflowStep,
  modules: ParsedWorkflow['modules'],
  stepContext: StepContext,
  chain: string,
  place: string,
): Run {
  const name = step.filter ?? step.action ?? ''
  const kind = Object.hasOwn(modules, name) ? undefined : kindOf(step)
  if (kind) return kind.create(parseOptions(kind.args, step.args ?? {}) as never, stepContext, chain)
  try {
    const module = modules[name]
    const run = typeof module === 'function' ? (module as WorkflowModule)(step.args ?? {}) : undefined
    if (typeof run === 'function') return run
    throw new Error("it must be a function that takes the step's args and returns a function of the entry")
  } catch (error) {
    throw new ConfigError(`${place}: the module ${name} cannot be used: ${messageOf(error)}`)
  }
}
