import { join, resolve } from 'node:path'
import type { Service } from '../checks/service.js'
import type { Meta } from '../core/event.js'
import type { NoticeCatalog } from '../explain/notices.js'
import type { Path } from '../lib/problem.js'
import { under } from '../lib/problem.js'
import type { ConfigFile } from '../options/config-file.js'
import { resolveOrRefuse } from '../options/external-values.js'
import type { Kind } from '../options/kind.js'
import { configured, kindNamedIn } from '../options/kind.js'
import type { RedisAddress } from '../state/redis/address.js'
import type { CheckEntry } from './check-entry.js'
import type { Components } from './components.js'
import { BUILT_IN_COMPONENTS, noticeCatalogOf } from './components.js'
import { checkEntryOf } from './file-entries.js'
import type { ParsedConfig, ParsedPipeline } from './schema.js'
import { configSchema, hasDefaultPipeline } from './schema.js'

export interface PipelineConfig {
  readonly checks: readonly CheckEntry[]
  readonly shadow: boolean
  readonly samples: boolean
}

export interface Config {
  readonly components: Components
  readonly notices: NoticeCatalog
  readonly allow: readonly string[]
  readonly pipelines: ReadonlyMap<string, PipelineConfig>
  /** Warnings for every command that loads the config. */
  readonly warnings: readonly string[]
  /** Further warnings that matter only to the daemon. `serve` and `check` give them. */
  readonly daemonWarnings: readonly string[]
  /** The state folder. With `redis`, it holds only the part of the state that is local to this node. */
  readonly state: string
  readonly redis: RedisAddress | undefined
  /** The validated config. Its paths are still relative, and its secrets and files have not been read. */
  readonly parsed: ParsedConfig
  /**
   * Returns a part of the config with its paths, secrets and files resolved. Throws a ConfigError if one is missing.
   */
  lookUp<Part>(pick: (parsed: ParsedConfig) => Part): Part
}

/** Throws a ConfigError that names the file, line and key of every problem. */
export function loadConfig(file: ConfigFile, components = BUILT_IN_COMPONENTS): Config {
  const parsed = file.parse(configSchema(components))
  const warnings = [...file.warnings]
  const pipelines = new Map<string, PipelineConfig>()
  const withoutOutputs: string[] = []

  function warnOf(kinds: readonly Kind[], item: Meta, at: Path): void {
    const kind = kindNamedIn(item, kinds)
    if (!kind?.warnings) return
    for (const each of under([...at, kind.name], kind.warnings(item[kind.name]))) warnings.push(file.describe(each))
  }

  function warnOfEach(kinds: readonly Kind[], items: readonly Meta[] | undefined, ...at: Path): void {
    for (const [index, item] of (items ?? []).entries()) warnOf(kinds, item, [...at, index])
  }

  function entryOf(item: Meta, at: Path): CheckEntry {
    warnOf(components.checks, item, at)
    return checkEntryOf(item, at, file, components.checks)
  }

  function addPipeline(name: string, own: ParsedPipeline, at: Path, bareChecks: readonly CheckEntry[] = []): void {
    const checks = own.checks?.map((item, index) => entryOf(item, [...at, 'checks', index])) ?? bareChecks
    warnOfEach(components.inputs, own.inputs, ...at, 'inputs')
    warnOfEach(components.outputs, own.outputs, ...at, 'outputs')
    warnOfEach(components.outputs, own.dropped, ...at, 'dropped')
    const inputs = configured(components.inputs, own.inputs)
    // Mail and chat are private, so no samples of them are kept unless the config asks for it.
    const isPrivate = [...checks, ...inputs].some(({ kind }) => kind?.privateContent)
    const needsOutput = inputs.some(({ kind }) => !kind.replies) && !checks.some(({ kind }) => kind?.readsLogs)
    if (needsOutput && !own.outputs?.length) withoutOutputs.push(name)
    pipelines.set(name, { checks, shadow: own.shadow ?? false, samples: own.samples ?? !isPrivate })
  }

  // Checks at the top level run in the file's order, which the schema's output does not keep.
  const bareChecks = Object.keys(file.value as Meta)
    .filter((key) => components.checks.some(({ name }) => name === key))
    .map((key) => entryOf({ [key]: (parsed as Meta)[key] }, []))
  if (hasDefaultPipeline(parsed, components)) addPipeline('default', parsed, [], bareChecks)
  for (const [name, own] of Object.entries(parsed.pipelines ?? {})) addPipeline(name, own, ['pipelines', name])
  warnOfEach(components.notifiers, parsed.notices, 'notices')

  return {
    components,
    notices: noticeCatalogOf(components),
    allow: parsed.allow ?? [],
    pipelines,
    warnings,
    daemonWarnings: [
      ...(parsed.firewall.use ? [] : firewallWarnings([...pipelines.values()])),
      ...withoutOutputs.map((name) => `the pipeline ${name} has no outputs, so what passes goes nowhere`),
    ],
    ...stateOf(parsed, file),
    parsed,
    lookUp: (pick) => resolveOrRefuse(pick(parsed), [], file),
  }
}

/** Returns a service's options from the config, or its defaults if the config has none. */
export function serviceOptions<Options>({ name, schema }: Service<unknown, Options>, parsed: ParsedConfig): Options {
  return (schema && ((parsed as Meta)[name] ?? schema.parse({}))) as Options
}

function firewallWarnings(pipelines: readonly PipelineConfig[]): Set<string> {
  const checks = pipelines.flatMap(({ checks: own, shadow }) => (shadow ? [] : own))
  return new Set(checks.flatMap(({ kind }) => kind?.withoutFirewall ?? []))
}

function stateOf(parsed: ParsedConfig, file: ConfigFile): Pick<Config, 'state' | 'redis'> {
  const state = resolveOrRefuse(parsed.state, [], file)
  const redis = typeof state === 'object' ? state : undefined
  if (parsed.local_state && !redis)
    throw file.refusal([{ path: ['local_state'], message: 'goes with a redis:// address as state' }])
  const folder = typeof state === 'string' ? state : resolveOrRefuse(parsed.local_state, [], file)
  // systemd sets STATE_DIRECTORY for a unit with StateDirectory=.
  return { redis, state: folder ?? resolve(process.env.STATE_DIRECTORY || join(file.folder, 'state')) }
}
