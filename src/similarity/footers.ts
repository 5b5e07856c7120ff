/** In characters: a signature, or what a list or a free mailbox adds. */
const LONGEST_FOOTER = 500
const MOST_FOOTERS = 4
const RULE = /^[ \t]*(?:-- ?|[-_=*~]{20}.*)[ \t]*\r?$/gm

/** Without the short blocks at its end that a ruled line sets off. Good mail from the same place has them too. */
export function withoutFooters(text: string): string {
  let end = text.length
  const from = Math.max(0, end - MOST_FOOTERS * LONGEST_FOOTER)
  const rules = Array.from(text.slice(from).matchAll(RULE), ({ index }) => from + index).slice(-MOST_FOOTERS)
  for (const start of rules.reverse()) {
    if (end - start > LONGEST_FOOTER) break
    end = start
  }
  return text.slice(0, end)
}
