import * as z from 'zod'
import { command, secret } from '../../options/io-schemas.js'
import { oneOrMore, optionMap } from '../../options/schemas.js'

const address = z.string().regex(/^\P{Cc}+$/u, 'must be a mail address, on one line')

export const mailNotifierSchema = optionMap({
  to: oneOrMore(address).describe("An address without a domain gets this machine's name."),
  from: address.prefault('breakwater').describe('Likewise.'),
  smtp: secret.optional().describe('The server, as `smtp://HOST:PORT` or `smtps://USER:PASSWORD@HOST`.'),
  sendmail: command
    .optional()
    .describe('In place of a server, a command that reads the mail. Unset: `sendmail -t -i`.'),
  types: z
    .array(z.string())
    .prefault(['email', 'daily-report'])
    .describe("Notices of these types. Unset: a workflow's `email` and `daily-report`."),
  report_subject: z.string().prefault('Breakwater report').describe('Of the daily report.'),
}).refine(({ smtp, sendmail }) => !(smtp && sendmail), {
  path: ['sendmail'],
  error: 'stands beside smtp; give only one',
})

export type MailNotifierOptions = z.output<typeof mailNotifierSchema>
