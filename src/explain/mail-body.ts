import { printable } from '../lib/printable.js'

/** Makes text safe as a mail body. A line with only a dot would end the mail if sendmail runs without -i. */
export function mailBody(text: string): string {
  return `${text.split(/\r?\n/).map(printable).join('\n').replace(/^\.$/gm, '. ')}\n`
}
