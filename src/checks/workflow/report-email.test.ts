import { expect, test } from 'vitest'
import { reportEmail } from './report-email.js'

test('the daily report has an AsciiDoc and an HTML part, and markup from a log stays text in both', () => {
  const warnings = [{ message: '<script>|\n|===', count: 1200, times: ['2026-01-01 12:00:00'] }]
  const notice = { type: 'daily-report', date: '2026-01-01', warnings, information: [], other: [] }
  const { subject, text, html } = reportEmail(notice, 'Report')
  expect(subject).toBe('Report')
  expect(text).toContain(
    '== Warnings\n\n|===\n|Count |Message |Times\n\n|1,200 |<script>\\|\\u000a\\|=== |12:00:00\n|===\n',
  )
  expect(html).toContain('&#60;script&#62;')
  expect(html + text).not.toContain('Information')
})
