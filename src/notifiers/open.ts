import type { Notice } from '../core/notice.js'
import { jsonLine } from '../lib/printable.js'
import { asArray, asLines, HttpSink } from '../outputs/http-sink.js'
import type { Output } from '../outputs/open.js'
import { toAlert } from './alertmanager/alert.js'
import { toEmail } from './mail/email.js'
import type { NotifierOptions } from './options.js'

/** `reminder` is set when the notice is not news, but a ban or an alarm that still lasts. Nothing: not for this action. */
export type NoticeEncoder = (notice: Notice, now: number, reminder: boolean) => Buffer | undefined

export async function openNotifier(options: NotifierOptions): Promise<Output<NoticeEncoder>> {
  const line = (value: object | undefined): Buffer | undefined => value && Buffer.from(jsonLine(value))
  if (options.kind !== 'alertmanager') {
    const news =
      (write: (notice: Notice) => object): NoticeEncoder =>
      (notice, _, reminder) =>
        !reminder && (options.types?.includes(notice.type) ?? true) ? line(write(notice)) : undefined
    if (options.kind === 'webhook')
      return {
        sink: new HttpSink('webhook', options, asLines(1, 'application/json')),
        encode: news((notice) => notice),
      }
    const { openMail } = await import('./mail/mail-sink.js')
    return { sink: openMail(options), encode: news((notice) => toEmail(notice, options.report_subject)) }
  }
  const url = `${options.url.replace(/(\/api\/v2\/alerts)?\/*$/, '')}/api/v2/alerts`
  return {
    sink: new HttpSink('alertmanager', { ...options, url }, asArray(500)),
    encode: (notice, now) => line(toAlert(notice, now, options.labels)),
  }
}
