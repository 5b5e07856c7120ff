import type { MailAction } from '../checks/fuzzy/findings.js'
import type { Verdict } from '../core/verdict.js'
import { printable } from '../lib/printable.js'
import type { InputContext } from './input.js'

export type SmtpAction = MailAction | 'soft reject'

/** What a mail server should do with a mail. A drop is a soft reject if its check declares a temporary failure. */
export function smtpActionOf(verdict: Verdict, context: InputContext): SmtpAction {
  if (verdict.action === 'pass') return verdict.mail_action ?? 'no action'
  return context.traitsOf(verdict.check)?.temporaryFailure ? 'soft reject' : 'reject'
}

/** Converts text to one line of ASCII, for an SMTP reply or a header. */
export function smtpText(text: string): string {
  return printable(text)
    .replace(/[^ -~]/g, '?')
    .slice(0, 400)
}
