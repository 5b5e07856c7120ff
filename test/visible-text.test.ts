import { expect, onTestFinished, test } from 'vitest'
import { openBrowser } from '../bench/browser.js'
import { findProgram, have } from './support/programs.js'
import { STYLED_PAGES } from './support/styled-pages.js'

/** Runs in the page, and judges each text by the style that the browser has computed for it. */
function wordsThatCanBeSeen() {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT)
  const words = []
  while (walker.nextNode()) {
    const { parentElement: element, data } = walker.currentNode
    const styles = []
    for (let each = element; each; each = each.parentElement) styles.push(getComputedStyle(each))
    const background = styles.find(({ backgroundColor }) => backgroundColor !== 'rgba(0, 0, 0, 0)')?.backgroundColor
    const isClipped = styles.some(({ overflow, height }) => overflow === 'hidden' && height === '0px')
    const { color, fontSize } = styles[0]
    const isLegible = Number.parseFloat(fontSize) >= 3 && color !== (background ?? 'rgb(255, 255, 255)')
    if (element.checkVisibility({ opacityProperty: true, visibilityProperty: true }) && isLegible && !isClipped)
      words.push(data)
  }
  return words.join(' ').trim().split(/\s+/).join(' ')
}

test.runIf(have('chromium'))('Chromium shows the words that the tests of visible text expect', async () => {
  const browser = await openBrowser(findProgram('chromium'))
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  for (const [shown, html] of STYLED_PAGES) {
    await page.setContent(`<!doctype html><body>${html}`)
    expect((await page.evaluate(wordsThatCanBeSeen)).replace(/ /g, ''), html).toBe(shown.replace(/ /g, ''))
  }
})
