import type { NoticeTypes } from '../../core/notice.js'
import { mailBody } from '../../explain/mail-body.js'
import { LOG_NOTICE } from '../../explain/notices.js'
import { printable } from '../../lib/printable.js'
import { reportEmail } from './report-email.js'

// Mail notices are not logged, because a workflow that reads the journal would read them back in an endless loop.
export const WORKFLOW_NOTICES: NoticeTypes = {
  email: {
    describe: ({ subject, message }) => `mail "${subject}": ${message}`,
    email: ({ subject, message }) => ({ subject: printable(String(subject)), text: mailBody(String(message)) }),
    log: 'never',
    actionNoun: 'mail',
  },
  log: LOG_NOTICE,
  report: {
    describe: ({ level, message }) => `for the daily report, ${level}: ${message}`,
    log: 'never',
    actionNoun: 'report item',
  },
  'daily-report': {
    describe: ({ date }) => `the daily report of ${date}`,
    email: reportEmail,
    log: 'never',
    actionNoun: 'daily report',
  },
  'step-failed': {
    describe: ({ rule, reason, source }) => `the step ${rule} failed on an event from ${source}: ${reason}`,
    log: 'warning',
  },
}
