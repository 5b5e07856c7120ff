import { expect, test } from 'vitest'
import { STYLED_PAGES } from '../../../test/support/styled-pages.js'
import { htmlLines, visibleText } from './visible-text.js'

test.each(STYLED_PAGES)('shows %j of %s', (shown, html) => {
  expect(visibleText(html).split(/\s+/).join(' ')).toBe(shown)
})

test('gives each line its links, its images and whether it is quoted', () => {
  const html =
    '<p>a<br><a href=" https://a.example/?b&amp;c ">b<img src=c></a><a hidden href=d></a><blockquote type=cite>e'
  expect(htmlLines(html).filter(({ text }) => text)).toMatchObject([
    { text: 'a', quoted: false, links: undefined },
    { text: 'b', quoted: false, links: ['https://a.example/?b&c'], images: ['c'] },
    { text: 'e', quoted: true },
  ])
})
