import { forEachMatch } from '../../lib/text.js'

const HTML_SIGNS: Readonly<Record<string, number>> = {
  ...{ '!doctype html': 33, html: 32, body: 20, table: 20, script: 20 },
  ...{ a: 10, p: 10, div: 10, span: 10 },
}

/** Whether text that is declared as plain would be displayed as HTML. The scores are the same as Rspamd's. */
export function looksLikeHtml(text: string): boolean {
  let points = 0
  forEachMatch(text.slice(0, 4096), /<(!doctype html|html|body|table|script|a|p|div|span)\b/gi, ({ 1: name = '' }) => {
    points += HTML_SIGNS[name.toLowerCase()] ?? 0
  })
  return points >= 40
}
