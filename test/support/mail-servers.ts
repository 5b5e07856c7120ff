import { chmodSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { folderWith } from './command.js'
import { background, eventually, runProgram } from './peers.js'

/** For a server that gives up root. */
export function publicFolder(files) {
  const folder = folderWith(files)
  chmodSync(folder, 0o755)
  return folder
}

/** Dovecot on loopback, with the user ada and the password secret. It offers SASL to Postfix too. */
export async function dovecot() {
  const folder = publicFolder({ users: `ada:{PLAIN}secret\n` })
  const [port, saslPort] = [await freePort(), await freePort()]
  const config = `
    base_dir = ${folder}/run
    state_dir = ${folder}/state
    log_path = ${folder}/dovecot.log
    protocols = imap
    listen = 127.0.0.1
    ssl = no
    login_trusted_networks = 127.0.0.1
    disable_plaintext_auth = no
    auth_mechanisms = plain login
    auth_failure_delay = 0
    passdb {
      driver = passwd-file
      args = ${folder}/users
      default_fields = nodelay=y
    }
    userdb {
      driver = static
      args = uid=nobody gid=nogroup home=${folder}/home
    }
    service imap-login {
      inet_listener imap {
        port = ${port}
      }
    }
    service auth {
      inet_listener {
        port = ${saslPort}
      }
    }
    service anvil {
      unix_listener anvil-auth-penalty {
        mode = 0
      }
    }\n`
  writeFileSync(join(folder, 'dovecot.conf'), config)
  background('dovecot', ['-F', '-c', join(folder, 'dovecot.conf')], { stopWith: 'SIGTERM' })
  await eventually(() => accepts(port)).toBe(true)
  return { port, saslPort, log: join(folder, 'dovecot.log') }
}

/** Postfix on loopback. It takes mail for example.net, and relays all of it to a port of the test's. */
export async function postfix(relayPort, settings = {}) {
  const folder = publicFolder()
  const port = await freePort()
  const main = {
    compatibility_level: '3.6',
    queue_directory: `${folder}/queue`,
    data_directory: `${folder}/data`,
    maillog_file: `${folder}/mail.log`,
    maillog_file_prefixes: folder,
    myhostname: 'mx.example.net',
    inet_interfaces: '127.0.0.1',
    mydestination: '',
    alias_maps: '',
    relay_domains: 'example.net',
    relayhost: `[127.0.0.1]:${relayPort}`,
    smtp_dns_support_level: 'disabled',
    smtp_host_lookup: 'native',
    smtpd_peername_lookup: 'no',
    smtpd_authorized_xclient_hosts: '127.0.0.1',
    smtpd_error_sleep_time: 0,
    ...settings,
  }
  const services = [
    `127.0.0.1:${port} inet n - n - - smtpd`,
    'cleanup unix n - n - 0 cleanup',
    'qmgr unix n - n 300 1 qmgr',
    'rewrite unix - - n - - trivial-rewrite',
    'postlog unix-dgram n - n - 1 postlogd',
    ...['bounce', 'defer', 'trace'].map((name) => `${name} unix - - n - 0 bounce`),
    ...['smtp', 'relay'].map((name) => `${name} unix - - n - - smtp`),
    ...['proxymap', 'anvil', 'scache', 'error'].map((name) => `${name} unix - - n - 1 ${name}`),
  ]
  for (const name of ['etc', 'queue']) mkdirSync(join(folder, name))
  writeFileSync(
    join(folder, 'etc/main.cf'),
    Object.entries(main)
      .map(([key, value]) => `${key} = ${value}\n`)
      .join(''),
  )
  writeFileSync(join(folder, 'etc/master.cf'), `${services.join('\n')}\n`)
  // It makes the queue's folders.
  const checked = await runProgram('postfix', ['-c', join(folder, 'etc'), 'check'])
  expect(checked.status, checked.stderr).toBe(0)
  // In a group of its own, since it passes its SIGTERM on to all of its group.
  background('master', ['-c', join(folder, 'etc'), '-d'], { stopWith: 'SIGTERM', detached: true })
  await eventually(() => accepts(port)).toBe(true)
  const swaks = (args, input) =>
    runProgram(
      'swaks',
      [
        '--server',
        `127.0.0.1:${port}`,
        '--helo',
        'client.example',
        '--from',
        'a@client.example',
        '--to',
        'b@example.net',
        ...args,
      ],
      { input },
    )
  return { log: main.maillog_file, swaks }
}
