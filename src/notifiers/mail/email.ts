import type { Email, Notice } from '../../core/notice.js'
import { mailBody } from '../../explain/mail-body.js'
import type { NoticeCatalog } from '../../explain/notices.js'
import { printable } from '../../lib/printable.js'
import { truncate } from '../../lib/text.js'

/** The mail for a notice: the one that its type declares, or else its description and its samples. */
export function toEmail(notice: Notice, catalog: NoticeCatalog, reportSubject: string): Email {
  const own = catalog.typeOf(notice).email?.(notice, reportSubject)
  if (own) return own
  const description = catalog.describe(notice)
  return {
    subject: truncate(printable(`Breakwater: ${description}`), 200),
    text: mailBody([description, ...(notice.samples ?? [])].map(printable).join('\n')),
  }
}
