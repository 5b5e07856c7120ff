import { stringify } from 'yaml'
import { ConfigFile, readConfigBytes } from '../config/config-file.js'
import { importFileD } from '../config/import/file-d.js'
import type { Importer } from '../config/import/importer.js'
import { importPyruse } from '../config/import/pyruse.js'
import { importRspamd } from '../config/import/rspamd.js'
import { importTigase } from '../config/import/tigase.js'
import { ConfigError } from '../core/problem.js'
import { suggestion } from '../core/spelling.js'
import { say, write } from './terminal.js'

const IMPORTERS = new Map<string, Importer>([
  ['file.d', (name, bytes) => importFileD(new ConfigFile(name, bytes))],
  ['pyruse', (name, bytes) => importPyruse(new ConfigFile(name, bytes))],
  ['rspamd', importRspamd],
  ['tigase', importTigase],
])

export async function importConfig(system: string, path: string): Promise<void> {
  const importer = IMPORTERS.get(system.toLowerCase())
  if (!importer) throw new ConfigError(`cannot import from "${system}"; ${suggestion(system, [...IMPORTERS.keys()])}`)
  const { config, notes } = await readConfigBytes(path, importer)
  await write(stringify(config, { aliasDuplicateObjects: false, lineWidth: 0 }))
  for (const note of notes) say(note)
}
