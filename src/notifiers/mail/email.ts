import type { Notice, ReportRow } from '../../core/notice.js'
import { describeNotice } from '../../explain/wording.js'
import { escapeHtml } from '../../lib/html.js'
import { printable } from '../../lib/printable.js'
import { formatNumber, truncate } from '../../lib/text.js'

export interface Email {
  readonly subject: string
  readonly text: string
  readonly html?: string
}

const SECTIONS = { warnings: 'Warnings', information: 'Information', other: 'Other' }

/** The mail for a notice. Whatever came from a log stays text in it. */
export function toEmail(notice: Notice, reportSubject: string): Email {
  if (notice.type === 'daily-report') return dailyReport(notice, reportSubject)
  if (notice.type === 'email')
    return { subject: printable(String(notice.subject)), text: plain(String(notice.message)) }
  const sentence = describeNotice(notice)
  return {
    subject: truncate(printable(`Breakwater: ${sentence}`), 200),
    text: plain([sentence, ...(notice.samples ?? [])].map(printable).join('\n')),
  }
}

/** A line with only a dot would end the mail, for a sendmail that runs without -i. */
function plain(text: string): string {
  return `${text.split(/\r?\n/).map(printable).join('\n').replace(/^\.$/gm, '. ')}\n`
}

function dailyReport(notice: Notice, subject: string): Email {
  const title = `${printable(subject)}, ${String(notice.date)}`
  const tables = Object.entries(SECTIONS)
    .map(([key, heading]) => ({ heading, rows: (notice[key] as ReportRow[]).map(cellsOf) }))
    .filter(({ rows }) => rows.length > 0)
  const columns = ['Count', 'Message', 'Times']
  const asciiDocRow = (cells: readonly string[]): string =>
    cells.map((cell) => `|${cell.replaceAll('|', '\\|')}`).join(' ')
  const htmlRow = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag} align="left" valign="top">${escapeHtml(cell)}</${tag}>`).join('')}</tr>`
  return {
    subject: printable(subject),
    text: [
      `= ${title}\n`,
      ...tables.map(
        ({ heading, rows }) =>
          `== ${heading}\n\n|===\n${asciiDocRow(columns)}\n\n${rows.map(asciiDocRow).join('\n')}\n|===\n`,
      ),
    ].join('\n'),
    html: [
      `<h1>${escapeHtml(title)}</h1>`,
      ...tables.map(
        ({ heading, rows }) =>
          `<h2>${heading}</h2>\n<table cellpadding="4">\n${htmlRow('th', columns)}\n${rows.map((cells) => htmlRow('td', cells)).join('\n')}\n</table>`,
      ),
    ].join('\n'),
  }
}

function cellsOf({ count, message, times }: ReportRow): string[] {
  return [formatNumber(count), printable(message), times.map((time) => time.slice(11)).join(', ')]
}
