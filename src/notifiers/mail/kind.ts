import type { NotifierKind } from '../kind.js'
import { jsonEncoder } from '../kind.js'
import { toEmail } from './email.js'
import type { MailNotifierOptions } from './options.js'
import { mailNotifierSchema } from './options.js'

export const mailNotifier: NotifierKind<MailNotifierOptions> = {
  name: 'mail',
  schema: mailNotifierSchema,
  deliversMessages: true,
  async open(options) {
    const { openMail } = await import('./mail-sink.js')
    const encode = jsonEncoder(({ notice, catalog }) =>
      options.types.includes(notice.type) ? toEmail(notice, catalog, options.report_subject) : undefined,
    )
    return { sink: openMail(options), encode }
  },
}
