import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { openBrowser } from '../../bench/browser.js'
import { breakwater, folderWith } from '../support/command.js'
import { limit, serve } from '../support/daemon.js'
import { edited, prose } from '../support/mails.js'
import { eventually } from '../support/peers.js'
import { findProgram, have } from '../support/programs.js'

const HOSTILE = '<img src=x onerror=alert(one)><b>\x1b[31m\u202e"'
const SHOWN = '<img src=x onerror=alert(one)><b>\\u001b[31m\\u202e"'
const many = (count, source, data = '') => Array.from({ length: count }, () => ({ source, data }))

describe.runIf(have('chromium'))('in Chromium', () => {
  let browser: Awaited<ReturnType<typeof openBrowser>>
  beforeAll(async () => {
    browser = await openBrowser(findProgram('chromium'))
  }, 60_000)
  afterAll(() => browser.close(), 60_000)

  async function visit(url, options) {
    const page = await browser.newPage(options)
    onTestFinished(() => page.close())
    const [faults, requests] = [[], []]
    page.on('pageerror', ({ message }) => faults.push(message))
    page.on('console', (message) => message.text().includes('Content Security Policy') && faults.push(message.text()))
    page.on('request', (request) => requests.push(request.url()))
    const response = await page.goto(url)
    const textOf = (name) => () => page.getByRole('region', { name, exact: true }).textContent()
    return { page, faults, requests, response, textOf }
  }

  test('a flood appears, why explains it, and unban lets the source through again', async () => {
    const daemon = await serve({ checks: [limit(10)] })
    const { page, faults, requests, response, textOf } = await visit(daemon.url)
    expect(response.headers()['content-security-policy']).toMatch(/^default-src 'none'; (?!.*unsafe)/)
    await page.getByText('No events yet').waitFor()
    await daemon.check([...many(50, HOSTILE, `saw ${HOSTILE}`), ...many(10, '..')])
    await eventually(textOf('Pipeline default')).toContain('18 passed42 dropped')
    expect(await textOf('Loudest sources')()).toContain(`${SHOWN} default50 / 10`)

    await page.getByRole('button', { name: SHOWN, exact: true }).first().press('Enter')
    await eventually(() => page.getByRole('dialog').textContent()).toContain('41 × saw <img src=x onerror=alert(one)>')
    expect(await page.locator('img').count()).toBe(0)
    await page.keyboard.press('Escape')
    for (const source of [SHOWN, '..']) await page.getByRole('button', { name: `Unban ${source}` }).click()
    await eventually(textOf('Bans')).toContain('Nobody is banned')
    expect(await daemon.check([{ source: HOSTILE }, { source: '..' }])).toMatchObject([
      { action: 'pass' },
      { action: 'pass' },
    ])
    expect([faults, requests.filter((url) => !url.startsWith(daemon.url))]).toEqual([[], []])
    await daemon.end()
    await page.getByText('The daemon does not answer').waitFor()
  })

  test('a trimmed source is shown against its share, and has an alarm but no ban', async () => {
    const daemon = await serve({ checks: [{ fair_share: { limit: 20, per: '1000y' } }] })
    const { faults, textOf } = await visit(daemon.url)
    await daemon.check(many(5, 'quiet'))
    await eventually(textOf('Loudest sources')).toContain('quiet default5 / budget of 20 per')
    await daemon.check(many(50, HOSTILE))
    await eventually(textOf('Loudest sources')).toContain(`${SHOWN} default50 / share of 15 per`)
    expect(await textOf('Open alarms')()).toMatch(/ · trimmed for .* · 35 droppedfair_share: over its fair share/)
    expect([await textOf('Bans')(), faults]).toEqual([expect.stringContaining('Nobody is banned'), []])
  })

  test('a wrong token is refused; with the right one an operator bans, learns and checks, on a phone', async () => {
    const daemon = await serve({ checks: [{ fuzzy: {} }], http: { token: 's3cret' } }, { token: 's3cret' })
    const { page, textOf } = await visit(daemon.url, { viewport: { width: 360, height: 700 } })
    const signIn = (token) =>
      page
        .getByLabel('token')
        .fill(token)
        .then(() => page.keyboard.press('Enter'))
    await signIn('wrong')
    await page.getByText('That token is wrong').waitFor()
    expect(await page.getByRole('region').count()).toBe(0)
    await signIn('s3cret')

    await page.getByLabel('Source or network').fill('x'.repeat(300))
    await page.keyboard.press('Enter')
    await eventually(daemon.banned).toEqual(['x'.repeat(300)])
    await page.getByLabel('Message', { exact: true }).fill(prose(1))
    await page.getByRole('button', { name: 'Learn as spam' }).click()
    await eventually(textOf('Health')).toContain('1 hash')
    await page.getByLabel('Message', { exact: true }).fill(edited(prose(1)))
    await page.getByRole('button', { name: 'Check', exact: true }).click()
    await eventually(textOf('Check a message')).toContain('Dropped by fuzzy, rule "FUZZY_DENIED"')
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
    const light = await background()
    await page.getByLabel('Theme').selectOption('dark')
    await eventually(background).not.toBe(light)
  })

  test('it follows a reload that renames the pipeline, and tells a proxy from the daemon', async () => {
    const daemon = await serve({ pipelines: { old: { checks: [limit(10)] } } })
    const { page, faults, textOf } = await visit(daemon.url)
    await page.getByLabel('Message', { exact: true }).fill('hello')
    await page.getByLabel('Sender').fill('ada')
    expect(await daemon.reload({ pipelines: { new: { checks: [limit(10)] } } })).toBe('reloaded')
    await page.getByRole('region', { name: 'Pipeline new' }).waitFor()
    await page.getByRole('button', { name: 'Check', exact: true }).click()
    await eventually(textOf('Check a message')).toContain('Passes.')

    await page.route('**/v1/**', (route) => route.fulfill({ status: 502, body: '<h1>Bad Gateway</h1>' }))
    await eventually(() => page.getByRole('alert').textContent()).toContain("(HTTP 502) is not the daemon's")
    expect(faults).toEqual([])
  })

  test('it keeps refreshing after an overview that took very long', async () => {
    const daemon = await serve({ checks: [limit(10)] })
    const { page, textOf } = await visit(daemon.url)
    const overview = { ...(await daemon.get('/v1/overview')), demo: true, milliseconds: 5000 }
    await page.route('**/v1/overview*', (route) => route.fulfill({ json: overview }), { times: 1 })
    await page.getByText('Demo.').waitFor()
    await daemon.check(many(5, 'quiet'))
    await eventually(textOf('Loudest sources')).toContain('quiet')
  })

  test('with 100,000 sources and 10,000 bans it draws few rows, and a search finds any', async () => {
    const daemon = await serve({ checks: [limit(2)] })
    for (let first = 0; first < 110_000; first += 10_000)
      await daemon.check(
        Array.from({ length: 10_000 }, (_, index) => ({ source: `host-${(first + index) % 100_000}` })),
      )
    const { page, textOf } = await visit(daemon.url)
    await eventually(textOf('Bans')).toContain('And 9,950 more')
    expect(await page.locator('*').count()).toBeLessThan(1000)
    await page.keyboard.press('/')
    await page.keyboard.type('host-98765')
    await eventually(textOf('Loudest sources')).toBe('Loudest sources host-98765 default1 / 2 per 365000d')
  })

  test('the report of a replay stands alone, and shows hostile text as text', async () => {
    const log = many(30, HOSTILE, HOSTILE)
      .map((event, time) => JSON.stringify({ ...event, time }))
      .join('\n')
    const cwd = folderWith({ log })
    expect(breakwater(['replay', '--threshold', '3', '--html', 'report.html', 'log'], { cwd }).status).toBe(0)
    const { page, faults, requests } = await visit(`file://${join(cwd, 'report.html')}`)
    expect(await page.getByRole('heading').allTextContents()).toEqual(['Breakwater', 'All sources', 'Sources', SHOWN])
    expect(
      await page
        .locator('path.dropped')
        .first()
        .evaluate((path) => getComputedStyle(path).fill),
    ).toBe('rgb(221, 107, 32)')
    expect([await page.locator('img, script').count(), faults, requests.length]).toEqual([0, [], 1])
  })
})
