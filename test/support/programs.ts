import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** The real programs that tests run, with their Debian packages. */
const PACKAGES = { rsyslogd: 'rsyslog', logger: 'bsdutils', script: 'bsdutils' }

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path))
}

export function setup() {
  const missing = Object.keys(PACKAGES).filter((name) => !findProgram(name))
  if (missing.length === 0) return
  const install = `sudo apt-get install ${[...new Set(missing.map((name) => PACKAGES[name]))].join(' ')}`
  if (process.env.CI === 'true') throw new Error(`CI must run every test; ${install}`)
  console.warn(`Skipping the tests that need ${missing.join(', ')}. To run them: ${install}`)
}
