import { expect, onTestFinished, test, vi } from 'vitest'
import { ban } from '../../src/daemon/manual-bans.js'
import { healthOf } from '../../src/daemon/status.js'
import { NoticeCatalog } from '../../src/explain/notices.js'
import { REMINDER_SECONDS } from '../../src/notifiers/kind.js'
import { NOTIFIER_KINDS } from '../../src/notifiers/kinds.js'
import { folderWith } from '../support/command.js'
import { eventually, mailReceiver } from '../support/peers.js'
import { describeKinds, START, startDaemon, testMetrics } from './common.js'
import { MARK, OVER_HTTP, SECRET, testSink } from './sinks.js'

const notice = { type: 'banned', source: MARK, check: 'manual', reason: 'a test', time: START }
const ITEM = { notice, now: START, catalog: new NoticeCatalog() }

/** See `testSink` for the fields of a sample. Its options must let `banned` notices through. */
const SAMPLES = {
  webhook: OVER_HTTP,
  mail: {
    options: (port) => ({ to: 'ops@example.com', smtp: `smtp://user:${SECRET}@127.0.0.1:${port}`, types: ['banned'] }),
    async receive() {
      const { port, mails } = await mailReceiver()
      return { port, received: () => mails.map(({ raw }) => raw).join('') }
    },
    awaitsAnswer: true,
  },
  alertmanager: OVER_HTTP,
}

describeKinds('notices', NOTIFIER_KINDS, SAMPLES, (kind, sample) => {
  testSink('notices', kind, sample, ITEM)

  async function announceBan(beforeBan) {
    const cwd = folderWith()
    const { port, received } = await sample.receive(cwd)
    const started = await startDaemon({ checks: [], notices: [{ [kind.name]: sample.options(port) }] }, { cwd })
    beforeBan?.()
    await ban(started.daemon, MARK, 'a test')
    await eventually(received).toContain(MARK)
    return started
  }

  testMetrics(kind.metrics, async () => (await announceBan()).daemon)

  test(`gets ${kind.resendsOpen ? 'a' : 'no'} reminder of an open ban`, async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
    onTestFinished(() => void vi.useRealTimers())
    const runMaintenance = () => vi.advanceTimersByTime(1000)
    // The first reminder is due at the start, so it must pass before there is a ban.
    const { daemon, clock, stop } = await announceBan(runMaintenance)
    clock.advance(REMINDER_SECONDS)
    runMaintenance()
    await stop()
    expect(healthOf(daemon).notices).toMatchObject([{ sent: kind.resendsOpen ? 2 : 1, lost: 0 }])
  })
})
