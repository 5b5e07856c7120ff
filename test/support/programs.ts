import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** The real programs that tests run, with their Debian packages. */
const PACKAGES = {
  rsyslogd: 'rsyslog rsyslog-openssl',
  logger: 'bsdutils',
  script: 'bsdutils',
  openssl: 'openssl',
  snmptrap: 'snmp',
  snmpinform: 'snmp',
  snmptrapd: 'snmptrapd',
  logrotate: 'logrotate',
  promtool: 'prometheus',
  'prometheus-alertmanager': 'prometheus-alertmanager',
  journalctl: 'systemd',
  'systemd-analyze': 'systemd',
  'systemd-journal-remote': 'systemd-journal-remote',
  unshare: 'util-linux',
}

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/lib/systemd']
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path))
}

export const have = (...names) => names.every(findProgram)

export function setup() {
  const missing = Object.keys(PACKAGES).filter((name) => !findProgram(name))
  if (missing.length === 0) return
  const install = `sudo apt-get install ${[...new Set(missing.map((name) => PACKAGES[name]))].join(' ')}`
  if (process.env.CI === 'true') throw new Error(`CI must run every test; ${install}`)
  console.warn(`Skipping the tests that need ${missing.join(', ')}. To run them: ${install}`)
}
