import * as z from 'zod'
import { isMap, type Meta } from '../../core/event.js'
import { fromConfigFile, type Imported, type Note, Notes, noteUnsupportedKeys } from '../../importing/importer.js'
import { type Path, under } from '../../lib/problem.js'
import { formatDuration } from '../../lib/units.js'
import { conditionWarnings } from '../../options/condition-schema.js'
import type { ConfigFile } from '../../options/config-file.js'
import { flag, interval, numeric, optionMap, PIPELINE_NAME, size } from '../../options/schemas.js'
import { exceptionSchema, ruleSchema } from './options.js'

/** These two values are constants in file.d. */
const DEFAULT_INTERVAL = 5
const UNBAN_ITERATIONS = 4

const namedRule = ruleSchema.refine((rule) => rule.name, {
  path: ['name'],
  error: 'is missing; file.d refuses a rule without a name',
})

const settingsSchema = z.looseObject({
  antispam: optionMap({
    threshold: numeric(z.int()).default(-1),
    maintenance_interval: interval.optional(),
    rules: z.array(namedRule).nullish(),
    exceptions: z.array(exceptionSchema).nullish(),
  }).nullish(),
  antispam_threshold: numeric(z.int()).optional(),
  antispam_exceptions: z.array(exceptionSchema).nullish(),
  maintenance_interval: interval.optional(),
  source_name_meta_field: z.string().optional(),
  max_event_size: size.optional(),
  cut_off_event_by_limit: flag.optional(),
  decoder: z.string().optional(),
})

type Settings = z.output<typeof settingsSchema>

const pipelineSchema = z.looseObject({ settings: z.unknown().optional(), actions: z.array(z.unknown()).nullish() })
const fileSchema = z.looseObject({ pipelines: z.record(z.string().regex(PIPELINE_NAME), pipelineSchema) })

export const importer = fromConfigFile(importFileD)

/** Converts a whole file.d config, one of its pipelines, or just a pipeline's `settings`. */
export function importFileD(file: ConfigFile): Imported {
  const notes = new Notes(file)

  function fromSettings(settings: unknown, at: Path): Meta {
    return { checks: [{ antispam: toAntispam(file.parse(settingsSchema, settings ?? {}, at), notes.under(at)) }] }
  }

  function fromPipeline({ settings, actions, ...others }: z.output<typeof pipelineSchema>, at: Path): Meta {
    const note = notes.under(at)
    noteUnsupportedKeys(others, [], note)
    for (const [index, action] of (actions ?? []).entries()) {
      note(['actions', index], `not carried over: the action ${isMap(action) ? String(action.type) : ''}`)
    }
    return fromSettings(settings, [...at, 'settings'])
  }

  function fromWhole({ pipelines, ...others }: z.output<typeof fileSchema>): Meta {
    noteUnsupportedKeys(others, [], notes.under([]))
    const entries = Object.entries(pipelines).map(([name, pipeline]) => [
      name,
      fromPipeline(pipeline, ['pipelines', name]),
    ])
    if (entries.length === 0) throw file.refusal([{ path: ['pipelines'], message: 'cannot be empty' }])
    return { pipelines: Object.fromEntries(entries) }
  }

  function convert(): Meta {
    const top = isMap(file.value) ? file.value : {}
    if ('pipelines' in top) return fromWhole(file.parse(fileSchema))
    return 'settings' in top ? fromPipeline(file.parse(pipelineSchema), []) : fromSettings(file.value, [])
  }

  const comment =
    "file.d's thresholds are for a second. Ours are for an interval, so these have been multiplied by its seconds."
  return { config: convert(), comment, notes: notes.list() }
}

function toAntispam(settings: Settings, note: Note): Meta {
  const { antispam } = settings
  const seconds = antispam?.maintenance_interval ?? settings.maintenance_interval ?? DEFAULT_INTERVAL
  const common = antispam ? antispam.threshold : (settings.antispam_threshold ?? -1)
  const exceptions = [...(settings.antispam_exceptions ?? []), ...(antispam?.exceptions ?? [])]
  const rules = (antispam?.rules ?? []).map(
    ({ name, threshold = 0, threshold_bytes, if: condition, do_if = condition }) => ({
      name,
      if: do_if,
      threshold: perInterval(threshold, seconds),
      threshold_bytes,
    }),
  )
  noteUnsupportedKeys(settings, Object.keys(settingsSchema.shape), note)
  noteDifferences(settings, common, seconds, note)
  return {
    threshold: perInterval(common, seconds),
    maintenance_interval: formatDuration(seconds),
    unban_iterations: UNBAN_ITERATIONS,
    drop_empty: true,
    max_event_size: (!settings.cut_off_event_by_limit && settings.max_event_size) || undefined,
    source_name_meta_field: settings.source_name_meta_field || undefined,
    exceptions: exceptions.length > 0 ? exceptions : undefined,
    rules: rules.length > 0 ? rules : undefined,
  }
}

/** Converts file.d's per-second threshold to a per-interval one. Like file.d, it multiplies by whole seconds. */
function perInterval(threshold: number, seconds: number): number {
  if (threshold <= 0) return Math.max(threshold, -1)
  return seconds >= 1
    ? threshold * Math.floor(seconds)
    : Math.max(1, Math.floor((threshold * Math.round(seconds * 1000)) / 1000))
}

function noteDifferences(settings: Settings, common: number, seconds: number, note: Note): void {
  const { antispam, decoder } = settings
  const rules = antispam?.rules ?? []
  const rulesPath = ['antispam', 'rules']
  const differences: [applies: unknown, Path, string][] = [
    [
      antispam && settings.antispam_threshold !== undefined,
      ['antispam_threshold'],
      'not carried over: "antispam" hides it, as in file.d',
    ],
    [
      settings.cut_off_event_by_limit,
      ['cut_off_event_by_limit'],
      'not carried over, nor max_event_size: events are never shortened',
    ],
    [
      decoder === 'cri',
      ['decoder'],
      'CRI is detected; partial lines are joined and judged whole, where file.d lets them pass',
    ],
    [decoder && decoder !== 'cri', ['decoder'], 'not carried over: formats are detected'],
    [rules.length > 0 && common < 0, rulesPath, 'these now apply; file.d skips them while the common threshold is -1'],
    [
      rules.some(({ threshold = 0 }) => threshold > 0),
      rulesPath,
      'each rule now has its own counter; in file.d they share one',
    ],
    [
      rules.length > 0 && settings.antispam_exceptions?.length,
      ['antispam_exceptions'],
      'these now apply; file.d ignores them once there are rules',
    ],
    [
      seconds < 1,
      ['antispam', 'maintenance_interval'],
      'thresholds are scaled to it; under 1s, file.d drops everything',
    ],
    [
      !antispam?.maintenance_interval && seconds !== DEFAULT_INTERVAL,
      ['maintenance_interval'],
      "now antispam's interval too; file.d uses 5s there",
    ],
  ]
  for (const [applies, path, message] of differences) if (applies) note(path, message)

  for (const [index, rule] of rules.entries()) {
    const at = [...rulesPath, index]
    if (rule.threshold === undefined) note(at, 'has no threshold, so it drops all it matches, as in file.d')
    const condition = rule.if ?? rule.do_if
    const warnings = condition ? under([...at, rule.if ? 'if' : 'do_if'], conditionWarnings(condition)) : []
    for (const { path, message } of warnings) note(path, message)
  }
}
