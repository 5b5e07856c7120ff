import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'yaml'
import { importRspamd } from '../../src/checks/fuzzy/importer/importer.js'
import { convert } from '../../src/config/import.js'
import { folderWith } from './command.js'

/**
 * Imports the first of `files` from a folder that holds them all. `config` is read back from the YAML, and the folder's
 * path is removed from the notes.
 */
export function importAmong(files) {
  const folder = folderWith(files)
  const path = join(folder, Object.keys(files)[0])
  const { yaml, notes } = convert(importRspamd, path, readFileSync(path))
  const config = parse(yaml)
  return { yaml, config, fuzzy: config.checks?.[0].fuzzy, notes: notes.join('\n').replaceAll(`${folder}/`, '') }
}
