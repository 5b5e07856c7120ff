import { hostname } from 'node:os'
import { createTransport } from 'nodemailer'
import type { Email } from '../../core/notice.js'
import { runCommand } from '../../io/command.js'
import { isLoopback } from '../../lib/endpoint.js'
import { Rejected, type Sink } from '../../outputs/queue.js'
import type { MailNotifierOptions } from './options.js'

const SMTP_MILLISECONDS = 30_000
const DEFAULT_SENDMAIL = ['sendmail', '-t', '-i']

/** Sends each item, which is an `Email` as JSON, through an SMTP server or a sendmail command. */
export function openMail({ to, from, smtp, sendmail = DEFAULT_SENDMAIL }: MailNotifierOptions): Sink {
  if (smtp !== undefined && !(/^smtps?:\/\//i.test(smtp) && URL.canParse(smtp)))
    throw new Error('the smtp of mail is not a valid smtp:// or smtps:// address')
  const server = smtp === undefined ? undefined : new URL(smtp)
  const transport = server ? createTransport(smtpOptions(server)) : undefined
  const composer = createTransport({ streamTransport: true, buffer: true, newline: 'unix' })
  const heading = { from: withDomain(from), to: to.map(withDomain), headers: { 'Auto-Submitted': 'auto-generated' } }
  let failSend: ((error: Error) => void) | undefined

  async function deliver(email: Email): Promise<void> {
    const mail = { ...heading, ...email }
    if (!transport) return void (await runCommand(sendmail, (await composer.sendMail(mail)).message as Buffer))
    await transport.sendMail(mail).catch((error: Error & { code?: string; responseCode?: number }) => {
      // A refused password or address is a config error that may still be fixed, so the mail is retried.
      throw error.code === 'EMESSAGE' && (error.responseCode ?? 0) >= 500 ? new Rejected(error.message) : error
    })
  }

  return {
    name: `mail through ${server ? `${server.protocol}//${server.host}` : sendmail[0]}`,
    batch: 1,
    // nodemailer cannot cancel a send. Closing stops the wait for it, and the connection ends at its own timeout.
    send: ([item]) =>
      new Promise((resolve, reject) => {
        failSend = reject
        deliver(JSON.parse(String(item)) as Email).then(resolve, reject)
      }),
    close() {
      failSend?.(new Error('the notifier was closed'))
      transport?.close()
    },
  }
}

function smtpOptions({ protocol, hostname: host, port, username, password }: URL): object {
  const secure = protocol === 'smtps:'
  const bare = host.replace(/^\[|\]$/g, '')
  return {
    host: bare,
    port: Number(port || (secure ? 465 : 25)),
    secure,
    // TLS is skipped on loopback, because a certificate rarely names 127.0.0.1. Elsewhere, a password requires TLS.
    ignoreTLS: isLoopback(bare),
    requireTLS: username !== '' && !isLoopback(bare),
    ...(username && { auth: { user: decodeURIComponent(username), pass: decodeURIComponent(password) } }),
    connectionTimeout: SMTP_MILLISECONDS,
    greetingTimeout: SMTP_MILLISECONDS,
    socketTimeout: SMTP_MILLISECONDS,
  }
}

function withDomain(address: string): string {
  return address.includes('@') ? address : `${address}@${hostname()}`
}
