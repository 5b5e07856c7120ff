import { setTimeout as sleep } from 'node:timers/promises'
import { openBrowser } from './browser.js'
import { compare, median, type Row } from './measure.js'
import { startDaemon } from './servers.js'

const [SOURCES, BANS] = [100_000, 10_000]
const SECONDS = 10

export async function pageCost(): Promise<Row[]> {
  const daemon = await startDaemon({ antispam: { threshold: 2, maintenance_interval: '1000y' } })
  const url = `http://127.0.0.1:${daemon.port}`
  for (let first = 0; first < SOURCES + BANS; first += 10_000) {
    const events = Array.from({ length: 10_000 }, (_, index) => ({ source: `host-${(first + index) % SOURCES}` }))
    await (
      await fetch(`${url}/v1/pipelines/default/check`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(events),
      })
    ).text()
  }
  const browser = await openBrowser()
  const page = await browser.newPage()
  const shareWith = (address: string) => async (): Promise<number> => {
    await page.goto(address)
    const before = daemon.cpuSeconds()
    await sleep(SECONDS * 1000)
    return (100 * (daemon.cpuSeconds() - before)) / SECONDS
  }
  const { ours, peer } = await compare(3, shareWith(url), shareWith('about:blank'))
  await page.goto(url)
  const searches: number[] = []
  for (let index = 0; index < 9; index++) {
    const [start, source] = [performance.now(), `host-${1234 + index}`]
    await page.getByLabel('Search sources').fill(source)
    await page.getByLabel(`Unban ${source}`).waitFor()
    searches.push(performance.now() - start)
  }
  await browser.close()
  await daemon.stop()
  return [
    {
      work: 'An open dashboard, with 100,000 sources and 10,000 bans',
      ours: `${ours.toFixed(1)}% of a core; a search in ${median(searches).toFixed(0)} ms`,
      peer: `${peer.toFixed(1)}%, with it closed`,
      result: `${(ours - peer).toFixed(1)}% more`,
      bound: { should: 'add under 5% of a core', holds: ours - peer < 5 },
    },
  ]
}
