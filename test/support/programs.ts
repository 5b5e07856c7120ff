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
  nsenter: 'util-linux',
  ip: 'iproute2',
  nft: 'nftables',
  ipset: 'ipset',
  sshd: 'openssh-server',
  ssh: 'openssh-client',
  nginx: 'nginx-light',
  dovecot: 'dovecot-imapd',
  postfix: 'postfix',
  swaks: 'swaks',
  rspamd: 'rspamd',
  rspamc: 'rspamd',
  'redis-server': 'redis-server',
  'redis-cli': 'redis-server',
  chromium: 'chromium',
  prosody: 'prosody',
  ejabberdctl: 'ejabberd',
  erlc: 'ejabberd',
}

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/lib/systemd', '/usr/lib/postfix/sbin']
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path))
}

export const have = (...names) => names.every(findProgram)

/** Network namespaces, sshd and the mail servers need it. */
export const isRoot = process.getuid?.() === 0

/** For the tests that open as many files and connections as the daemon takes. */
export const haveManyFiles = !(process.report.getReport().userLimits?.open_files.soft < 16_384)

export function setup() {
  const missing = Object.keys(PACKAGES).filter((name) => !findProgram(name))
  const install = `sudo apt-get install ${[...new Set(missing.map((name) => PACKAGES[name]))].join(' ')}`
  if (missing.length > 0) skip(missing.join(', '), install)
  if (!haveManyFiles) skip('16,384 open files', 'ulimit -n 16384')
  if (!isRoot) skip('root', 'sudo npm test')
}

function skip(needs, command) {
  if (process.env.CI === 'true') throw new Error(`CI must run every test; ${command}`)
  console.warn(`Skipping the tests that need ${needs}. To run them: ${command}`)
}
