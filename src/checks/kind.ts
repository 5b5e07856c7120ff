import type { Ban, Check } from '../core/check.js'
import type { CheckTraits } from '../core/check-traits.js'
import type { Importer } from '../importing/importer.js'
import type { Metric, Sample } from '../lib/metric.js'
import type { Path, Problem } from '../lib/problem.js'
import type { Route } from '../lib/route.js'
import type { Kind } from '../options/kind.js'
import type { Service, Services } from './service.js'

/** A kind of check. To add one, give it a folder, a line in kinds.ts and an export in src/index.ts. */
export interface CheckKind<Options = unknown, Made extends Check = Check>
  extends Omit<Kind<Options>, 'metrics'>,
    CheckTraits {
  /** The check reads private messages, so its pipeline keeps no samples by default. */
  readonly privateContent?: true
  /** The check reads a log to ban the senders named in it, so its pipeline needs no output. */
  readonly readsLogs?: true
  /** The warning to give if the config has no firewall to enforce the check's bans. */
  readonly withoutFirewall?: string
  /** The services that `create` asks for. They are opened before it is called. */
  readonly needs?: readonly Service[]
  readonly banMetrics?: readonly BanMetric[]
  readonly routes?: readonly CheckRoute<Made>[]
  /** JSON Schemas of the fields that the check adds to a verdict, for the OpenAPI description. */
  readonly verdictFields?: Readonly<Record<string, object>>
  /** Converts the config of another system, for `breakwater import SYSTEM`. */
  readonly importer?: { readonly system: string; load(): Promise<Importer> }
  /** Warnings that depend on the names of the other checks in the same pipeline. */
  pipelineWarnings?(options: Options, otherChecks: readonly string[]): Problem[]
  /** Describes the limits in force, one per line, for `breakwater check`. */
  describe(options: Options): string[]
  /** Replaces each module path in the options with the loaded module. The library is given modules directly. */
  loadModules?(options: Options, load: ModuleLoader): Promise<Options>
  create(options: Options, services: Services): Made
}

/** Loads a module's default export. `path` is its place in the check's options, for error messages. */
export type ModuleLoader = (module: unknown, ...path: Path) => Promise<unknown>

/** A route that works with a pipeline's first check of the route's kind. A pipeline without one gives a 404. */
export type CheckRoute<Made extends Check> = Route<(pipeline: string) => Made>

/** A gauge that every pipeline has, computed from the bans that the checks of one kind hold in it. */
export interface BanMetric extends Pick<Metric, 'name' | 'help'> {
  /** The bans are sorted by the number of events that they dropped, highest first. */
  samples(bans: readonly Ban[]): Iterable<Sample>
}
