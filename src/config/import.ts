import { stringify } from 'yaml'
import type { Importer } from '../importing/importer.js'
import { ConfigError, describeProblem } from '../lib/problem.js'
import { ConfigFile, MAX_CONFIG_BYTES } from '../options/config-file.js'
import { BUILT_IN_COMPONENTS } from './components.js'
import { loadConfig } from './load.js'

/** Loads each importer, by the name that `breakwater import` takes. */
export const IMPORTERS: ReadonlyMap<string, () => Promise<Importer>> = new Map(
  BUILT_IN_COMPONENTS.checks.flatMap(({ importer }) => (importer ? [[importer.system, importer.load] as const] : [])),
)

/**
 * Converts another system's config to Breakwater YAML, and returns it with the importer's notes. Throws if `breakwater
 * check` would refuse the result.
 */
export function convert(importer: Importer, name: string, bytes: Buffer): { yaml: string; notes: readonly string[] } {
  const { config, comment, notes } = importer(name, bytes)
  const yaml = (comment ? `# ${comment}\n` : '') + stringify(config, { aliasDuplicateObjects: false, lineWidth: 0 })
  if (Buffer.byteLength(yaml) > MAX_CONFIG_BYTES)
    throw new ConfigError(
      `${name}: cannot be carried over, as it would give more than ${MAX_CONFIG_BYTES / 2 ** 20} MiB, the limit for a config`,
    )
  try {
    loadConfig(new ConfigFile(name, Buffer.from(yaml)))
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error
    const causes = error.problems.length > 0 ? error.problems.map(describeProblem) : [error.message]
    throw new ConfigError(
      causes.map((cause) => `${name}: cannot be carried over, as it would give ${cause}`).join('\n'),
    )
  }
  return { yaml, notes }
}
