import { expect, onTestFinished, test, vi } from 'vitest'
import { START, startDaemon } from '../contracts/common.js'
import { webReceiver } from '../support/peers.js'

const banOf = (source) => ({ type: 'banned', source, check: 'manual', reason: 'a test', time: START })

test('a reminder skips only the bans that began after it was due, also if it overlaps the previous one', async () => {
  // Stops the daemon's own reminders.
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const { url, taken } = await webReceiver()
  const { daemon, stop } = await startDaemon({ checks: [], notices: [{ alertmanager: { url } }] })
  const { dispatcher, operator } = daemon
  const open = [banOf('before'), banOf('after')]
  function* firstReminder() {
    dispatcher.announce(operator, [banOf('before')])
    dispatcher.remind(open)
    dispatcher.announce(operator, [banOf('after')])
    yield* open
  }
  dispatcher.remind(firstReminder())
  await dispatcher.settle()
  await stop()
  const alerts = taken.flatMap(({ body }) => JSON.parse(body))
  expect(alerts.map(({ labels }) => labels.source)).toEqual(['before', 'after', 'before'])
})
