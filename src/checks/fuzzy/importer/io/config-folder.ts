import { readFileSync, statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, resolve } from 'node:path'

const MAX_FILE_MIB = 4
const SUBFOLDERS = ['local.d', 'override.d', 'modules.d', 'scores.d']

/** The values of Rspamd's path variables in its Linux packages. */
const VARIABLES = new Map([
  ['CONFDIR', '/etc/rspamd'],
  ['LOCAL_CONFDIR', '/etc/rspamd'],
  ['DBDIR', '/var/lib/rspamd'],
  ['SHAREDIR', '/usr/share/rspamd'],
])

/** Finds the files that belong to an Rspamd config, which may have been copied here from another machine. */
export class ConfigFolder {
  /** The folder of the file that is being imported. */
  readonly #beside: string
  /** The folder that corresponds to /etc/rspamd. */
  readonly root: string

  constructor(configPath: string) {
    this.#beside = dirname(configPath)
    this.root = SUBFOLDERS.includes(basename(resolve(this.#beside))) ? join(this.#beside, '..') : this.#beside
  }

  /** Returns the file that a path in the config means. If that file does not exist, it looks for a copy near the config. */
  find(written: string): string | undefined {
    const [, variable = '', rest = written] = /^\$\{?(\w+)\}?(.*)/s.exec(written) ?? []
    const bases = [variable.endsWith('CONFDIR') ? this.root : undefined, VARIABLES.get(variable)]
    const exact = isAbsolute(written) ? [written] : bases.flatMap((base) => (base ? join(base, rest) : []))
    // For /etc/rspamd/maps.d/a.map, this tries maps.d/a.map before a.map.
    const parts = rest.split('/').filter(Boolean).slice(-16)
    const copies = parts.flatMap((_, at) => [this.#beside, this.root].map((base) => join(base, ...parts.slice(at))))
    return [...exact, ...copies].find(isPresent)
  }
}

/** A file that we may not look at counts as present, so that it is reported and no other file is used in its place. */
function isPresent(path: string): boolean {
  try {
    statSync(path)
    return true
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EACCES'
  }
}

/** Returns undefined if the file does not exist, and throws if it cannot be read. */
export function readIfPresent(path: string): Buffer | undefined {
  if (!isPresent(path)) return undefined
  const stats = statSync(path)
  // Reading a pipe or a device might never end.
  if (!stats.isFile()) throw new Error('it is not a regular file')
  if (stats.size > MAX_FILE_MIB * 2 ** 20) throw new Error(`it is larger than ${MAX_FILE_MIB} MiB`)
  return readFileSync(path)
}
