import * as z from 'zod'
import { command, secret } from '../../options/io-schemas.js'
import { oneOrMore, optionMap } from '../../options/schemas.js'

const address = z.string().regex(/^\P{Cc}+$/u, 'must be a mail address, on one line')

export const mailNotifierSchema = optionMap({
  to: oneOrMore(address).describe("The recipients. An address without a domain gets this machine's host name."),
  from: address
    .prefault('breakwater')
    .describe("The sender. An address without a domain gets this machine's host name."),
  smtp: secret.optional().describe('The SMTP server, as `smtp://HOST:PORT` or `smtps://USER:PASSWORD@HOST`.'),
  sendmail: command
    .optional()
    .describe('The command that reads the mail on stdin, used when `smtp` is not set. Unset: `sendmail -t -i`.'),
  types: z
    .array(z.string())
    .prefault(['email', 'daily-report'])
    .describe("The notice types to send by mail. Unset: a workflow's `email` and `daily-report`."),
  report_subject: z.string().prefault('Breakwater report').describe('The subject line of the daily report.'),
}).refine(({ smtp, sendmail }) => !(smtp && sendmail), {
  path: ['sendmail'],
  error: 'stands beside smtp; give only one',
})

export type MailNotifierOptions = z.output<typeof mailNotifierSchema>
