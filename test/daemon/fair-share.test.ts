import { expect, onTestFinished, test, vi } from 'vitest'
import { whyOf } from '../../src/daemon/why.js'
import { explain } from '../../src/explain/why.js'
import { REMINDER_SECONDS } from '../../src/notifiers/kind.js'
import { MemoryStore } from '../../src/state/memory-store.js'
import { startDaemon } from '../contracts/common.js'
import { serve } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { eventually, webReceiver } from '../support/peers.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'

const checks = [{ fair_share: { limit: 10, per: '1h' } }]
const REASON = 'fair_share: over its fair share of the budget of 10 events per 1h'
const from = (source, count) => times(count, () => ({ source, data: 'a line', bytes: Buffer.from('a line'), meta: {} }))
const passedOf = ({ pipeline }, events) =>
  events.filter((event) => pipeline.process(event, false).action === 'pass').length

test('why shows the count against the share, and a restart keeps both', async () => {
  const store = new MemoryStore()
  const first = await startDaemon({ checks }, { store })
  expect(passedOf(first, [...from('quiet', 3), ...from('loud', 30)])).toBe(10)
  await first.stop()
  const second = await startDaemon({ checks }, { store })
  expect([passedOf(second, from('loud', 1)), passedOf(second, from('quiet', 1))]).toEqual([0, 1])
  expect(explain(await whyOf(second.daemon, 'loud'))).toMatchObject({
    headline: 'is being trimmed to its fair share',
    sections: [
      { title: 'Trimmed in the pipeline default' },
      { title: 'Counts', facts: [['default', 'fair_share: 31 against a share of 6 events per 1h']] },
      { title: 'Dropped 1 event in the pipeline default' },
    ],
  })
})

test('Alertmanager gets one alert, which is sent again while it is open and then resolved', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const { url, taken } = await webReceiver()
  const node = await startDaemon({ checks, notices: [{ alertmanager: { url } }] })
  const alerts = () => taken.flatMap(({ body }) => JSON.parse(body))
  vi.advanceTimersByTime(1000)
  passedOf(node, from('loud', 30))
  for (const [index, pause] of [REMINDER_SECONDS, '3h'].entries()) {
    await eventually(alerts).toHaveLength(index + 1)
    node.clock.advance(pause)
    vi.advanceTimersByTime(1000)
  }
  const labels = { alertname: 'BreakwaterTrimming', pipeline: 'default', check: 'fair_share', source: 'loud' }
  await eventually(() => alerts().map((alert) => [alert.labels, alert.annotations.summary])).toEqual([
    [labels, `trimming loud (${REASON})`],
    [labels, `trimming loud (${REASON})`],
    [labels, 'stopped trimming loud after 2h: dropped 20 events'],
  ])
})

test('a reload keeps the spent budget, and one that removes the check gives the closing notice', async () => {
  const config = { checks: [{ fair_share: { limit: 10, per: '1000y' } }] }
  const daemon = await serve(config)
  await daemon.check(times(12, () => ({ source: 'loud' })))
  await daemon.reload(config)
  expect(await daemon.check([{ source: 'loud' }])).toMatchObject([{ action: 'drop' }])
  await daemon.reload({ checks: [] })
  await daemon.shows('stderr', 'dropped 3 events')
  expect(daemon.seen.stderr.match(/(stopped )?trimming loud/g)).toEqual(['trimming loud', 'stopped trimming loud'])
})

test.runIf(have('redis-server'))('nodes that share their state each have their own budget and alarms', async () => {
  const config = { checks, state: (await redis()).url, redis: { sync_interval: '1h' } }
  const nodes = [await startDaemon(config), await startDaemon(config)]
  expect(passedOf(nodes[0], from('loud', 30))).toBe(10)
  for (const { daemon } of [...nodes, ...nodes]) await daemon.redis.settle()
  expect(nodes.map(({ pipeline }) => pipeline.guard.alarms().length)).toEqual([1, 0])
  expect(passedOf(nodes[1], from('loud', 30))).toBe(10)
})
