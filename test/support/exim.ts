import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { expect } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { publicFolder } from './mail-servers.js'
import { background, eventually, tcpSender } from './peers.js'
import { isRoot } from './programs.js'

/**
 * Starts Exim on loopback with the ACL that we ship, which asks the scanner at `scannerPort`. The user ada can log in
 * with the password secret. Exim has no router and only queues mail, so it delivers nothing and makes no DNS query.
 */
export async function exim(scannerPort) {
  const folder = publicFolder()
  const spool = join(folder, 'spool')
  const port = await freePort()
  // Only root or Exim's own user may start the daemon. If root starts it, it writes the spool as its own user.
  const user = isRoot ? '' : `exim_user = ${process.getuid()}\nexim_group = ${process.getgid()}`
  mkdirSync(spool)
  chmodSync(spool, 0o777)
  const config = `
    ${user}
    primary_hostname = mx.example.net
    local_interfaces = 127.0.0.1
    daemon_smtp_ports = ${port}
    spool_directory = ${spool}
    log_file_path = ${spool}/%slog
    pid_file_path = ${spool}/exim.pid
    keep_environment =
    tls_advertise_hosts =
    # Otherwise Exim looks up the client's name, to pass it to the scanner.
    host_lookup_order =
    queue_only
    smtputf8_advertise_hosts = *
    spamd_address = 127.0.0.1 ${scannerPort} variant=rspamd
    acl_smtp_rcpt = accept control = dkim_disable_verify
    acl_smtp_data = breakwater_check_data

    begin acl
    .include ${resolve('integrations/exim/acl.conf')}

    begin authenticators
    plain:
      driver = plaintext
      public_name = PLAIN
      server_condition = \${if eq{$auth2 $auth3}{ada secret}}
      server_set_id = $auth2\n`
  writeFileSync(join(folder, 'exim.conf'), config, { mode: 0o644 })
  const server = background('exim', ['-C', join(folder, 'exim.conf'), '-bdf'], { stopWith: 'SIGTERM' })
  await eventually(async () => (await accepts(port)) || server.output).toBe(true)

  return {
    connect: (options) => session(port, spool, options),
    // An Exim that was not started by root logs to stderr.
    log: () => (isRoot ? readFileSync(join(spool, 'mainlog'), 'utf8') : server.output),
  }
}

/**
 * Opens an SMTP connection, and returns a function that sends a mail over it. That function returns Exim's reply and, if
 * Exim accepted the mail, the headers that Exim would deliver.
 */
async function session(port, spool, { client = '127.0.0.1', login = false } = {}) {
  const socket = await tcpSender(port, client)
  const lines = createInterface({ input: socket, crlfDelay: Number.POSITIVE_INFINITY })[Symbol.asyncIterator]()
  async function say(command) {
    if (command) socket.write(`${command}\r\n`)
    const reply = []
    do reply.push((await lines.next()).value)
    while (reply.at(-1)[3] === '-')
    // Exim folds a long reply into lines that each repeat the codes.
    const [first, ...rest] = reply
    return [first.replace(/^(\d+)-/, '$1 '), ...rest.map((line) => line.replace(/^\d+.[\d.]+ /, ''))].join(' ')
  }
  await say()
  await say('EHLO client.example')
  if (login) expect(await say(`AUTH PLAIN ${btoa('\0ada\0secret')}`)).toMatch(/^235 /)

  return async (mail, recipients = ['b@example.net']) => {
    for (const command of [
      'MAIL FROM:<a@client.example> SMTPUTF8',
      ...recipients.map((to) => `RCPT TO:<${to}>`),
      'DATA',
    ])
      expect(await say(command)).toMatch(/^(250|354) /)
    const reply = await say(`${mail.replaceAll('\n', '\r\n')}.`)
    const [, id] = /^250 OK id=(\S+)/.exec(reply) ?? []
    return { reply, headers: id && headersOf(join(spool, 'input', `${id}-H`)) }
  }
}

/** In a spool file, each header follows its length and a flag. The flag of a removed header is an asterisk. */
function headersOf(path) {
  return Array.from(readFileSync(path, 'utf8').matchAll(/^\d{3,}[A-Z ] (.*)/gm), ([, header]) => header)
}
