import { dirname, join, resolve } from 'node:path'
import type * as z from 'zod'
import { DEFAULT_RETENTION, type Retention } from '../checks/fuzzy/hash-store.js'
import { CHECK_KINDS, type Services } from '../checks/kinds.js'
import { withTraits } from '../core/check-traits.js'
import { isMap, type Meta } from '../core/event.js'
import type { StageOptions } from '../core/stage.js'
import { ANSWERING_INPUTS } from '../inputs/options.js'
import { type Path, under } from '../lib/problem.js'
import { messageOf } from '../lib/text.js'
import type { ConfigFile } from '../options/config-file.js'
import { resolveExternalValues } from '../options/external-values.js'
import type { RedisAddress } from '../state/redis/address.js'
import { loadCheckModule, loadModule } from './check-module.js'
import { configSchema, hasDefaultPipeline } from './schema.js'

/** A check as a config gives it, not yet made. */
export interface CheckEntry {
  /** The kind of check, or `module`. */
  readonly name: string
  /** `changes` replace options, for flags that override the file. */
  describe(changes?: Meta): string[]
  create(services: Services, changes?: Meta): Promise<StageOptions>
}

export type Parsed = z.output<typeof configSchema>

export interface PipelineConfig {
  readonly checks: readonly CheckEntry[]
  readonly shadow: boolean
  readonly samples: boolean
}

export interface Config {
  readonly allow: readonly string[]
  readonly pipelines: ReadonlyMap<string, PipelineConfig>
  readonly warnings: readonly string[]
  /** The folder of the state, or with `redis` of the part that stays on this node. */
  readonly state: string
  readonly redis: RedisAddress | undefined
  readonly retention: Retention
  /** A part of the config with its paths, secrets and files looked up. Throws a ConfigError for those that are missing. */
  lookUp<Part>(pick: (parsed: Parsed) => Part): Part
}

/** Throws a ConfigError that names the file, line and key of every problem. */
export function loadConfig(file: ConfigFile): Config {
  const config = file.parse(configSchema)
  const warnings = [...file.warnings]

  const folder = dirname(resolve(file.name))

  function lookedUp<Part>(part: Part, at: Path = []): Part {
    const { value, problems } = resolveExternalValues(part, folder)
    if (problems.length > 0) throw file.refusal(under(at, problems))
    return value
  }

  function builtIn(kind: (typeof CHECK_KINDS)[number], options: Meta, at: Path): CheckEntry {
    for (const warning of under([...at, kind.name], kind.warnings(options))) warnings.push(file.describe(warning))
    return {
      name: kind.name,
      describe: (changes) => kind.describe({ ...options, ...changes }),
      async create(services, changes) {
        const here = [...at, kind.name]
        return {
          check: withTraits(
            kind.create({ ...lookedUp(options, here), ...(await modulesOf(options, here)), ...changes }, services),
            kind,
          ),
        }
      },
    }
  }

  /** A workflow's steps are in a map, and the filters of `xmpp` in a list. */
  async function modulesOf({ modules, filters }: Meta, at: Path): Promise<Meta | undefined> {
    const load = (module: unknown, ...path: Path): Promise<unknown> =>
      loadModule(String(module), file.name).catch(refuseAt([...at, ...path]))
    if (Array.isArray(filters))
      return { filters: await Promise.all(filters.map((module, index) => load(module, 'filters', index))) }
    if (!isMap(modules)) return undefined
    const loaded = Object.entries(modules).map(async ([name, module]) => [name, await load(module, 'modules', name)])
    return { modules: Object.fromEntries(await Promise.all(loaded)) }
  }

  function refuseAt(path: Path): (error: unknown) => never {
    return (error) => {
      throw file.refusal([{ path, message: messageOf(error) }])
    }
  }

  function entryOf(check: Meta, at: Path): CheckEntry {
    const entry = plainEntryOf(check, at)
    return check.shadow
      ? { ...entry, create: async (...args) => ({ ...(await entry.create(...args)), shadow: true }) }
      : entry
  }

  function plainEntryOf(check: Meta, at: Path): CheckEntry {
    const kind = CHECK_KINDS.find(({ name }) => name in check)
    if (kind) return builtIn(kind, check[kind.name] as Meta, at)
    const module = check.module as string
    return {
      name: 'module',
      describe: () => [module],
      create: async () => ({
        check: await loadCheckModule(module, check.options, file.name).catch(refuseAt([...at, 'module'])),
      }),
    }
  }

  const entriesOf = (checks: readonly Meta[], ...at: Path): CheckEntry[] =>
    checks.map((check, index) => entryOf(check, [...at, 'checks', index]))
  // In the file's order, which the schema's output does not keep.
  const bare = Object.keys(file.value as Meta)
    .filter((key) => CHECK_KINDS.some(({ name }) => name === key))
    .map((key) => entryOf({ [key]: (config as Meta)[key] }, []))

  const pipelines = new Map<string, PipelineConfig>()
  if (hasDefaultPipeline(config))
    pipelines.set('default', pipelineOf(config, config.checks ? entriesOf(config.checks) : bare))
  for (const [name, own] of Object.entries(config.pipelines ?? {}))
    pipelines.set(name, pipelineOf(own, entriesOf(own.checks ?? [], 'pipelines', name)))

  const state = lookedUp(config.state)
  const redis = typeof state === 'object' ? state : undefined
  if (config.local_state && !redis)
    throw file.refusal([{ path: ['local_state'], message: 'goes with a redis:// address as state' }])

  return {
    redis,
    allow: config.allow ?? [],
    pipelines,
    warnings,
    // systemd sets the variable for a unit with StateDirectory=.
    state:
      (typeof state === 'string' ? state : lookedUp(config.local_state)) ??
      resolve(process.env.STATE_DIRECTORY || join(folder, 'state')),
    retention: config.fuzzy_storage ?? DEFAULT_RETENTION,
    lookUp: (pick) => lookedUp(pick(config)),
  }
}

/** What people write to each other is not kept unless the config asks for it. */
function pipelineOf(
  { shadow = false, samples, inputs = [] }: Pick<Parsed, 'shadow' | 'samples' | 'inputs'>,
  checks: readonly CheckEntry[],
): PipelineConfig {
  const personal =
    checks.some(({ name }) => ['fuzzy', 'xmpp', 'duplicates'].includes(name)) ||
    inputs.some(({ kind }) => ANSWERING_INPUTS.includes(kind))
  return { checks, shadow, samples: samples ?? !personal }
}
