import { hash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { barsOf } from '../explain/chart.js'
import { roughDuration } from '../explain/wording.js'
import { escapeHtml } from '../lib/html.js'
import { packageFile } from '../lib/package-file.js'
import { printable } from '../lib/printable.js'
import { formatNumber } from '../lib/text.js'
import type { ReplayStats } from '../replay/replay-stats.js'
import type { Summary } from '../replay/summary.js'
import type { Timeline } from '../replay/timeline.js'
import { differences, factsOf, headingOf, offenders, type ReportOptions, type Table, table, worstOf } from './report.js'

const DETAILED_SOURCES = 10

const text = (value: string): string => escapeHtml(printable(value))
const card = (title: string, content: string): string =>
  `<section class="card"><h2>${text(title)}</h2>${content}</section>`

/** Renders the report as one HTML file without scripts, using the dashboard's stylesheet. */
export function htmlReport(summary: Summary, replayStats: ReplayStats, options: ReportOptions): string {
  const style = readFileSync(packageFile('dist/web/page.css'), 'utf8')
  const chart = (timeline: Timeline | undefined): string => (timeline ? chartOf(timeline, summary, options) : '')
  const detailCards = worstOf(summary, DETAILED_SOURCES).map((each) => {
    const detail = replayStats.details.get(each.source)
    const shapes = (detail?.shapes.list() ?? []).map(
      ({ count, shape }) => `<li><b>${formatNumber(count)} ×</b> <code>${text(shape || '(other lines)')}</code></li>`,
    )
    return card(
      each.source,
      `${chart(detail?.timeline)}${factList(factsOf(each, summary, options))}<ul class="shapes">${shapes.join('')}</ul>`,
    )
  })
  const cards = [
    card(
      'All sources',
      summary.events > 0
        ? chart(replayStats.timeline) + factList(headingOf(summary, options))
        : factList(headingOf(summary, options)),
    ),
    tableCard('Against the other config', differences(summary, options)),
    tableCard('Sources', table(summary, options)),
    tableCard('Banned addresses', offenders(summary, options)),
    ...detailCards,
  ]
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; base-uri 'none'; style-src 'sha256-${hash('sha256', style, 'base64')}'">
<title>Breakwater replay</title><style>${style}</style>
<header class="bar"><h1>Breakwater</h1><span class="quiet">What this config would have done</span></header>
<main>${cards.join('\n')}</main></html>
`
}

function chartOf(timeline: Timeline, { from = 0, to = 0 }: Summary, { zone }: ReportOptions): string {
  timeline.widenTo(to - from)
  const dropped = timeline.dropped.slice(0, Math.floor((to - from) / timeline.width) + 1)
  const bars = barsOf(
    dropped.map((count, index) => (timeline.events[index] ?? 0) - count),
    dropped,
  )
  const legend = '<span><i class="key passed"></i>passed <i class="key dropped"></i>dropped</span>'
  return `<figure class="chart"><div class="axis"><span>${formatNumber(bars.top)} in ${roughDuration(timeline.width)}</span>${legend}</div>
<svg viewBox="${bars.viewBox}" preserveAspectRatio="none" role="img" aria-label="Passed and dropped over time"><path class="passed" d="${bars.passed}"/><path class="dropped" d="${bars.dropped}"/></svg>
<div class="axis"><span>${zone.format(from)}</span><span>${zone.format(to)}</span></div></figure>`
}

function factList(facts: readonly (readonly [string, readonly string[]])[]): string {
  const items = facts.flatMap(([label, lines]) =>
    lines.length > 0 ? `<dt>${text(label)}</dt><dd>${lines.map(text).join('<br>')}</dd>` : [],
  )
  return `<dl class="facts">${items.join('')}</dl>`
}

function tableCard(title: string, { rows: [head, ...rows], numbers, notes }: Table): string {
  if (!head && notes.length === 0) return ''
  const row = (cells: readonly string[], tag: string): string =>
    `<tr>${cells.map((cell, index) => `<${tag}${index < numbers ? ' class="number"' : ''}>${text(cell)}</${tag}>`).join('')}</tr>`
  const grid = head
    ? `<div class="scroll"><table>${row(head, 'th')}${rows.map((cells) => row(cells, 'td')).join('')}</table></div>`
    : ''
  return card(title, grid + notes.map((note) => `<p class="quiet">${text(note)}</p>`).join(''))
}
