import { existsSync, readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { globSync } from 'tinyglobby'

/** The real programs that tests run, with their Debian packages. */
const PROGRAMS = {
  rsyslogd: 'rsyslog',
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
  mount: 'mount',
  ip: 'iproute2',
  nft: 'nftables',
  ipset: 'ipset',
  sshd: 'openssh-server',
  ssh: 'openssh-client',
  'ssh-keygen': 'openssh-client',
  nginx: 'nginx-light',
  dovecot: 'dovecot-core',
  postfix: 'postfix',
  master: 'postfix',
  swaks: 'swaks',
  rspamd: 'rspamd',
  rspamc: 'rspamd',
  'redis-server': 'redis-server',
  'redis-cli': 'redis-tools',
  chromium: 'chromium',
  prosody: 'prosody',
  erl: 'erlang-base',
  erlc: 'erlang-base',
}

/** The programs whose Debian packages conflict with those above, with the scripts that install them instead. */
const SCRIPTED_PROGRAMS = { exim: 'scripts/install-exim.sh' }

/** Where Debian (multiarch), Fedora and builds from source install a program's libraries and helpers. */
const LIBRARY_FOLDERS = ['lib/*-linux-*', 'lib', 'lib64', 'libexec', 'local/lib', 'local/libexec']
const inLibraries = (path) => LIBRARY_FOLDERS.map((folder) => `usr/${folder}/${path}`)

/**
 * The modules, helpers and headers that are packaged apart from the program that uses them. Each has its Debian
 * package and the globs that find it. A file that is always installed with the program's own package needs no entry.
 */
const MODULES = {
  'rsyslog/ossl': { package: 'rsyslog-openssl', globs: inLibraries('rsyslog/lmnsd_ossl.so') },
  'dovecot/imap': { package: 'dovecot-imapd', globs: inLibraries('dovecot/imap-login') },
  // chat-servers.ts starts ejabberd from Debian's folders, so a copy in any other folder does not count.
  'erlang/ejabberd': { package: 'ejabberd', globs: ['usr/lib/*-linux-gnu/ejabberd-*/include/logger.hrl'] },
  // `systemd-analyze verify` checks that the unit's ExecReload command exists at this path.
  '/bin/kill': { package: 'procps', globs: ['bin/kill'] },
}

/** Folders that hold programs but are often not on the PATH. */
const PROGRAM_FOLDERS = ['/usr/sbin', '/lib/systemd', '/usr/lib/postfix/sbin', '/usr/libexec/postfix']

/** Where scripts/install-exim.sh puts Exim. */
const UNPACKED_EXIM = '/usr/local/lib/breakwater-tests/exim4'

function copiesOf(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...PROGRAM_FOLDERS]
  return folders.map((folder) => join(folder, name)).filter((path) => existsSync(path))
}

/**
 * Debian's default Exim is built without content scanning, so it cannot ask a spam scanner. This looks for the feature's
 * name in the program, because `exim -bV` would make a DNS query for the machine's name.
 */
function canScan(exim) {
  try {
    return readFileSync(exim).includes('Content_Scanning')
  } catch {
    return false
  }
}

export function findProgram(name) {
  if (name === 'exim') return [...copiesOf('exim'), ...copiesOf('exim4'), UNPACKED_EXIM].find(canScan)
  return copiesOf(name)[0]
}

export const haveModule = (name, root = '/') =>
  MODULES[name].globs.some((glob) => globSync(glob, { cwd: root }).length > 0)

function isInstalled(name) {
  if (name in MODULES) return haveModule(name)
  if (name in PROGRAMS || name in SCRIPTED_PROGRAMS) return findProgram(name) !== undefined
  // `setup` checks only the listed names, so a test that needed any other could be skipped unnoticed, even in CI.
  throw new Error(`add "${name}" and its Debian package to test/support/programs.ts`)
}

/** Whether all the named programs and modules are installed. A test names every one that it needs. */
export const have = (...names) => names.map(isInstalled).every(Boolean)

/** Network namespaces, sshd and the mail servers need root. */
export const isRoot = process.getuid?.() === 0

/** For the tests that open as many files and connections as the daemon takes. */
export const haveManyFiles = !(process.report.getReport().userLimits?.open_files.soft < 16_384)

export function installCommand(names) {
  const packages = new Set(names.flatMap((name) => MODULES[name]?.package ?? PROGRAMS[name] ?? []))
  const commands = [
    ...(packages.size > 0 ? [`apt-get install ${[...packages].join(' ')}`] : []),
    ...names.flatMap((name) => SCRIPTED_PROGRAMS[name] ?? []),
  ]
  return commands.map((command) => `sudo ${command}`).join(' && ')
}

/** Runs once before all tests. It says which tests will be skipped and how to run them, or throws in CI. */
export function setup() {
  const missing = Object.keys({ ...PROGRAMS, ...SCRIPTED_PROGRAMS, ...MODULES }).filter((name) => !isInstalled(name))
  if (missing.length > 0) skip(missing.join(', '), installCommand(missing))
  if (!haveManyFiles) skip('16,384 open files', 'ulimit -n 16384')
  if (!isRoot) skip('root', 'sudo npm test')
}

function skip(needs, command) {
  if (process.env.CI === 'true')
    throw new Error(`CI must run every test, and some need ${needs}. To run them: ${command}`)
  console.warn(`Skipping the tests that need ${needs}. To run them: ${command}`)
}
