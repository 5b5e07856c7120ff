import type { Config } from '../config/load.js'
import { warn } from '../terminal/terminal.js'

/** Imports the YAML parser and the schema lazily, because loading them takes longer than starting Node. */
export async function readConfig(path: string): Promise<Config> {
  const [{ ConfigFile }, { loadConfig }] = await Promise.all([
    import('../options/config-file.js'),
    import('../config/load.js'),
  ])
  const config = loadConfig(await ConfigFile.read(path))
  for (const warning of config.warnings) warn(warning)
  return config
}
