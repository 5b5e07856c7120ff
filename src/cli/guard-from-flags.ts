import { Antispam } from '../checks/antispam/antispam.js'
import { describeThresholds, NO_LIMIT } from '../checks/antispam/limit.js'
import type { CheckEntry } from '../config/check-entry.js'
import { createChecks } from '../config/check-entry.js'
import type { Config, PipelineConfig } from '../config/load.js'
import type { Clock } from '../core/clock.js'
import type { Meta } from '../core/event.js'
import { Engine } from '../core/guard.js'
import { NoticeCatalog } from '../explain/notices.js'
import { DEFAULT_MAX_SOURCES } from '../lib/keyed-table.js'
import { ConfigError } from '../lib/problem.js'
import { suggestion } from '../lib/spelling.js'
import { pluralize } from '../lib/text.js'
import { formatDuration } from '../lib/units.js'
import type { PresetName } from '../presets/list.js'
import { say, warn } from '../terminal/terminal.js'
import { DEFAULT_LIMIT, type GuardFlags } from './flags.js'
import { readConfig } from './read-config.js'

interface ChosenGuard {
  /** Creates a new guard on each call. */
  create(): Promise<Engine>
  /** One line per check, describing its limit. */
  readonly limits: readonly string[]
  readonly samples: boolean
  readonly catalog: NoticeCatalog
}

/** Builds the guard that `-c`, `--pipeline`, `--preset`, `--threshold` and `--interval` describe. */
export async function guardFromFlags(flags: GuardFlags, clock?: Clock): Promise<ChosenGuard> {
  const config = flags.config === undefined ? undefined : await readConfig(flags.config)
  if (!config && flags.pipeline !== undefined)
    throw new ConfigError('--pipeline names a pipeline of a config; add -c CONFIG')
  const pipeline = config && choosePipeline(config, flags.pipeline)
  const entries = [...(await Promise.all((flags.preset ?? []).map(presetEntry))), ...(pipeline?.checks ?? [])]
  const overridden = flags.threshold !== undefined || flags.interval !== undefined
  if (!(config || flags.preset) || (overridden && !entries.some(({ name }) => name === 'antispam')))
    entries.push(defaultEntry(flags))

  const changes: Meta = {
    ...(flags.threshold !== undefined && { threshold: flags.threshold }),
    ...(flags.interval !== undefined && { maintenance_interval: flags.interval }),
  }
  const changesFor = ({ name }: CheckEntry): Meta | undefined => (name === 'antispam' ? changes : undefined)
  const limits = entries.map((entry) => {
    const [limit, ...details] = entry.describe(changesFor(entry))
    return `${entry.name}: ${limit}${details.length > 0 ? `, with ${pluralize(details.length, 'special case')}` : ''}`
  })
  // Services are read-only here: a check may use learned data, but `filter` and `replay` must not change it.
  const needsServices = config && entries.some(({ kind }) => kind?.needs)
  const services = needsServices
    ? new (await import('../config/command-services.js')).CommandServices(config, 'read')
    : {}
  let warned = false
  async function create(): Promise<Engine> {
    const { checks, warnings } = await createChecks(entries, services, changesFor)
    if (!warned) for (const warning of warnings) warn(warning)
    warned = true
    return new Engine({ checks, allow: config?.allow, shadow: pipeline?.shadow, clock, jsonOutput: true })
  }
  return { create, limits, samples: pipeline?.samples ?? true, catalog: config?.notices ?? new NoticeCatalog() }
}

function choosePipeline({ pipelines }: Config, wanted: string | undefined): PipelineConfig {
  const names = [...pipelines.keys()]
  const pipeline = pipelines.get(wanted ?? (names.length === 1 ? (names[0] as string) : 'default'))
  if (pipeline) return pipeline
  if (wanted !== undefined)
    throw new ConfigError(`the config has no pipeline "${wanted}"; ${suggestion(wanted, names)}`)
  throw new ConfigError(`the config has several pipelines; choose one with --pipeline: ${names.join(', ')}`)
}

async function presetEntry(name: PresetName): Promise<CheckEntry> {
  const { describePreset, PRESET_DEFAULTS, Preset } = await import('../checks/preset/preset.js')
  const settings = { ...PRESET_DEFAULTS, name }
  return { name, describe: () => [describePreset(settings)], create: async () => new Preset(settings) }
}

function defaultEntry({
  threshold,
  interval: intervalSeconds = DEFAULT_LIMIT.intervalSeconds,
}: GuardFlags): CheckEntry {
  const common = { events: threshold ?? DEFAULT_LIMIT.threshold, bytes: NO_LIMIT }
  if (threshold === undefined) {
    const rate = `${pluralize(common.events, 'event')} per ${formatDuration(intervalSeconds)}`
    say(`using the default threshold of ${rate} for each source; set your own with --threshold N or -c CONFIG`)
  }
  const { unbanIterations } = DEFAULT_LIMIT
  return {
    name: 'antispam',
    describe: () => [describeThresholds(common, intervalSeconds)],
    create: async () =>
      new Antispam({ common, rules: [], intervalSeconds, unbanIterations, maxSources: DEFAULT_MAX_SOURCES }),
  }
}
