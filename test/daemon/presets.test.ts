import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { get } from 'node:http'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { breakwater, folderWith, replayJson } from '../support/command.js'
import { linesOf, serve } from '../support/daemon.js'
import { syslog, times } from '../support/logs.js'
import { dovecot, postfix, publicFolder } from '../support/mail-servers.js'
import { background, eventually, mailReceiver, tcpSender } from '../support/peers.js'
import { have, isRoot } from '../support/programs.js'

const FAILED = 'Failed password for ada from 192.0.2.5 port 50 ssh2'

/** Who is banned at that many attempts. */
function bannedAt(attempts, name, ...logs) {
  const { notices } = replayJson(['-c', 'c.json', ...logs], {
    'c.json': JSON.stringify({ preset: { name, attempts } }),
  })
  return notices.filter(({ type }) => type === 'banned').map(({ source }) => source)
}

test.skipIf(!isRoot || !have('dovecot', 'dovecot/imap', 'postfix', 'master', 'swaks'))(
  'the logs of a real Dovecot and Postfix are understood',
  async () => {
    const imap = await dovecot()
    const session = await tcpSender(imap.port)
    let answers = ''
    session.on('data', (chunk) => {
      answers += chunk
    })
    // Loopback is never banned, so the test is a trusted proxy that names its client.
    session.write('a ID ("x-originating-ip" "192.0.2.5")\r\n')
    for (const [tag, user] of Object.entries({ b: 'ada', c: '"x>, rip=192.0.2.9, lip=1"' })) {
      session.write(`${tag} LOGIN ${user} wrong\r\n`)
      await eventually(() => answers).toContain(`${tag} NO`)
    }
    session.end('d LOGOUT\r\n')
    await eventually(() => readFileSync(imap.log, 'utf8')).toContain('auth failed')
    expect([2, 3].map((attempts) => bannedAt(attempts, 'dovecot', imap.log))).toEqual([['192.0.2.5'], []])

    const sasl = {
      smtpd_sasl_auth_enable: 'yes',
      smtpd_sasl_type: 'dovecot',
      smtpd_sasl_path: `inet:127.0.0.1:${imap.saslPort}`,
    }
    const smtp = await postfix((await mailReceiver()).port, sasl)
    const login = (method, user) =>
      smtp.swaks(['--xclient-addr', '192.0.2.6', '--auth', method, '--auth-user', user, '--auth-password', 'wrong'])
    await Promise.all([login('PLAIN', 'ada'), login('LOGIN', 'x[192.0.2.9]')])
    await eventually(() => linesOf(smtp.log).filter((line) => line.includes('authentication failed'))).toHaveLength(2)
    expect([2, 3].map((attempts) => bannedAt(attempts, 'postfix', smtp.log))).toEqual([['192.0.2.6'], []])
  },
)

test.skipIf(!have('nginx'))('so are both logs of a real nginx, apart and together', async () => {
  const port = await freePort()
  const cwd = publicFolder({ users: 'ada:{PLAIN}secret\n' })
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${cwd};`)
    .join(' ')
  const site = `listen 127.0.0.1:${port}; set_real_ip_from 127.0.0.1; auth_basic x; auth_basic_user_file ${cwd}/users;`
  const config = `daemon off; master_process off; pid pid; events {} http { access_log access.log; ${temporary} server { ${site} } }`
  writeFileSync(join(cwd, 'nginx.conf'), config)
  background('nginx', ['-p', cwd, '-c', 'nginx.conf', '-e', 'error.log'])
  await eventually(() => accepts(port)).toBe(true)
  for (const auth of [undefined, 'ada:wrong', 'x" was not found in "y", client 192.0.2.9 [z]:wrong']) {
    const headers = { 'x-real-ip': '192.0.2.7', referer: ', client: 192.0.2.9, server: ' }
    await new Promise((resolve) =>
      get({ host: '127.0.0.1', port, auth, headers, agent: false }, (answer) => resolve(answer.resume())),
    )
  }
  const [access, error] = [join(cwd, 'access.log'), join(cwd, 'error.log')]
  await eventually(() => linesOf(access)).toHaveLength(3)
  for (const logs of [[access], [error], [access, error]])
    expect([2, 3].map((attempts) => bannedAt(attempts, 'nginx-auth', ...logs))).toEqual([['192.0.2.7'], []])
})

test('a replay lists bans and mail, and performs neither', () => {
  const touch = [process.execPath, '-e', "require('fs').writeFileSync('touched', '')", '--']
  const mailing = { workflow: { actions: { all: [{ action: 'action_email', args: { message: '{MESSAGE}' } }] } } }
  const config = {
    firewall: { use: 'nftables', nft: touch },
    notices: [{ mail: { to: 'ops', sendmail: touch } }],
    checks: [mailing],
  }
  const cwd = folderWith({
    'c.json': JSON.stringify(config),
    'auth.log': syslog(times(5, (second) => [second, 'gate sshd', FAILED])),
  })
  const { stdout } = breakwater(['replay', '--preset', 'sshd', '-c', 'c.json', '--year', '2026', 'auth.log'], { cwd })
  expect(stdout).toContain('Not done 5 mails')
  expect(stdout).toContain('2026-03-03 00:00:04  1h   192.0.2.5  sshd: 5 failed attempts in 10m')
  expect(readdirSync(cwd).sort()).toEqual(['auth.log', 'c.json'])
})

test('a check that matches nothing shows in the status, the metrics and the log', async () => {
  const cwd = folderWith({ 'auth.log': syslog(times(100, (second) => [second, 'gate sshd', 'a new wording'])) })
  const daemon = await serve({ inputs: [{ file: { path: 'auth.log' } }], preset: 'sshd', warn_after: 1 }, { cwd })
  await daemon.shows('stderr', 'default: sshd has read 100 lines and matched none')
  await daemon.shows('stderr', 'auth.log has been silent for')
  expect(daemon.command('status').stdout).toMatch(
    /warning: default: sshd has read 100 lines.*sshd: 100 read, 0 matched/s,
  )

  appendFileSync(join(cwd, 'auth.log'), syslog([[0, 'gate sshd', FAILED]]))
  await eventually(() => daemon.get('/metrics')).toMatch(
    /check_lines_matched_total{.*} 1\n.*check_last_match_timestamp_seconds{.*} \d{10}/s,
  )
  expect((await daemon.get('/v1/status')).warnings.join()).not.toContain('matched none')
})

test('old failures in a file that was there before ban nobody, fresh ones do, and counts outlive a restart', async () => {
  const line = (age, address) =>
    `${new Date(Date.now() - age * 1000).toISOString()} gate sshd[${age}]: ${FAILED.replace('192.0.2.5', address)}\n`
  const log = [
    ...times(9, (day) => line((9 - day) * 86_400, '192.0.2.1')),
    ...times(4, (age) => line(60 - age, '192.0.2.2')),
  ]
  const cwd = folderWith({ 'auth.log': log.join('') })
  const config = { inputs: [{ file: { path: 'auth.log' } }], preset: 'sshd' }
  const first = await serve(config, { cwd })
  await eventually(async () => (await first.pipeline()).received).toBe(13)
  await first.end()
  appendFileSync(join(cwd, 'auth.log'), line(0, '192.0.2.2'))
  const second = await serve(config, { cwd })
  await eventually(async () => (await second.get('/v1/bans')).bans).toMatchObject([
    { source: '192.0.2.2', enforced: false },
  ])
})

test("a workflow's mail reaches an SMTP server and a sendmail, and the log's text stays text", async () => {
  const { port, mails } = await mailReceiver()
  const sendmail = [process.execPath, '-e', "process.stdin.pipe(require('fs').createWriteStream('sent.eml'))"]
  const daemon = await serve({
    notices: [
      { mail: { to: 'ops@example.net', from: 'guard@example.net', smtp: `smtp://127.0.0.1:${port}` } },
      { mail: { to: 'ops', sendmail } },
    ],
    workflow: {
      actions: {
        all: [{ action: 'action_email', args: { subject: 'Alert\r\nBcc: x@example.org', message: '{MESSAGE}' } }],
      },
    },
  })
  await daemon.check({ source: 'host', data: 'one\n.\n\x1b[2Jtwo' })
  await eventually(() => mails).toMatchObject([{ to: ['ops@example.net'] }])
  await eventually(() => linesOf(join(daemon.cwd, 'sent.eml')).join('\n')).toContain('two')
  for (const raw of [mails[0].raw, readFileSync(join(daemon.cwd, 'sent.eml'), 'utf8')]) {
    expect(raw).toMatch(/\n\none\n\.( |=20)\n\\u001b\[2Jtwo\n/)
    expect(raw).not.toMatch(/^Bcc/m)
  }
})
