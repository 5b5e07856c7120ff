import { convert, IMPORTERS } from '../config/import.js'
import { ConfigError } from '../lib/problem.js'
import { suggestion } from '../lib/spelling.js'
import { readConfigBytes } from '../options/config-file.js'
import { say, write } from '../terminal/terminal.js'

export async function importConfig(system: string, path: string): Promise<void> {
  const load = IMPORTERS.get(system.toLowerCase())
  if (!load) throw new ConfigError(`cannot import from "${system}"; ${suggestion(system, [...IMPORTERS.keys()])}`)
  const importer = await load()
  const { yaml, notes } = await readConfigBytes(path, (name, bytes) => convert(importer, name, bytes))
  await write(yaml)
  for (const note of notes) say(note)
}
