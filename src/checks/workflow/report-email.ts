import type { Email, Notice } from '../../core/notice.js'
import { escapeHtml } from '../../lib/html.js'
import { printable } from '../../lib/printable.js'
import { formatNumber } from '../../lib/text.js'
import type { ReportRow } from './daily-report.js'

const SECTIONS = { warnings: 'Warnings', information: 'Information', other: 'Other' }

/** Formats the daily report as an email, in AsciiDoc and HTML. Text from logs is escaped in both. */
export function reportEmail(notice: Notice, subject: string): Email {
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
