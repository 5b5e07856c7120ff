import { stringify } from 'yaml'
import { importFileD } from '../checks/antispam/importer.js'
import { importRspamd } from '../checks/fuzzy/importer.js'
import { importPyruse } from '../checks/workflow/importer.js'
import { importTigase } from '../checks/xmpp/importer.js'
import type { Importer } from '../importing/importer.js'
import { ConfigError, describeProblem } from '../lib/problem.js'
import { ConfigFile } from '../options/config-file.js'
import { loadConfig } from './load.js'

/** By the name that `breakwater import` takes. */
export const IMPORTERS: ReadonlyMap<string, Importer> = new Map([
  ['file.d', (name, bytes) => importFileD(new ConfigFile(name, bytes))],
  ['pyruse', (name, bytes) => importPyruse(new ConfigFile(name, bytes))],
  ['rspamd', importRspamd],
  ['tigase', importTigase],
])

/** Our config as YAML, with the importer's notes. It gives none that `breakwater check` would refuse. */
export function convert(importer: Importer, name: string, bytes: Buffer): { yaml: string; notes: readonly string[] } {
  const { config, comment, notes } = importer(name, bytes)
  const yaml = (comment ? `# ${comment}\n` : '') + stringify(config, { aliasDuplicateObjects: false, lineWidth: 0 })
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
