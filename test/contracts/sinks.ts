import { once } from 'node:events'
import { globalAgent } from 'node:http'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { folderWith } from '../support/command.js'
import { eventually, webReceiver } from '../support/peers.js'
import { haveProc, optionsOf, planFor, watchDescriptors } from './common.js'

export const SECRET = 's3cret'
/** Every item holds this text. */
export const MARK = 'sample-item'
/** Shorter than the timeouts of the sinks, so that none of those can do the work of `close`. */
const CLOSE_MILLISECONDS = 5000

/** The sample of a kind that posts to a URL. */
export const OVER_HTTP = {
  options: (port) => ({ url: `http://user:${SECRET}@127.0.0.1:${port}/${SECRET}`, headers: { 'x-token': SECRET } }),
  async receive() {
    const { url, taken } = await webReceiver()
    return { port: new URL(url).port, received: () => taken.map(({ body }) => body).join('') }
  },
  awaitsAnswer: true,
}

/**
 * The contract that outputs and notifiers share. A sample has:
 *
 * - `options(port)`, with SECRET wherever a secret can stand;
 * - `receive(cwd)`, which starts a receiver and returns its `port` and a function for the text that it has `received`;
 * - `takeDown(sink, cwd)` if a closed port is not enough to make it fail, or `neverFails` with the reason;
 * - `awaitsAnswer` if a send lasts until the receiver answers;
 * - `formats`, the changes of options after which old and new items cannot be mixed in one stream.
 */
export function testSink(list, kind, sample, item) {
  async function open(port, cwd, changes) {
    const plan = planFor({ checks: [], [list]: [{ [kind.name]: { ...sample.options(port), ...changes } }] }, cwd)
    const [{ options }] = [...plan.pipelines[0].outputs, ...plan.notices]
    const { sink, encode } = await kind.open(options)
    onTestFinished(() => sink.close())
    const bytes = encode(item)
    return { sink, bytes, key: kind.queueKey?.(options), send: () => sink.send([bytes]) }
  }

  test('delivers an item', async () => {
    const cwd = folderWith()
    const { port, received } = await sample.receive(cwd)
    await (await open(port, cwd)).send()
    await eventually(received).toContain(MARK)
  })

  if (optionsOf(list, kind).some(({ definition }) => definition === 'secret'))
    test('has no secret in its name', async () => {
      const port = await freePort()
      expect(JSON.stringify(sample.options(port))).toContain(SECRET)
      expect((await open(port, folderWith())).sink.name).not.toContain(SECRET)
    })

  test.runIf(haveProc).each(['after', 'during'])('releases all that it opened when closed %s a send', async (when) => {
    const cwd = folderWith()
    const { port } = await sample.receive(cwd)
    const opened = watchDescriptors(cwd)
    const { sink, send } = await open(port, cwd)
    const sending = send()
    if (when === 'after') await sending
    sink.close()
    await Promise.allSettled([sending])
    await eventually(() => {
      // Idle HTTP connections belong to the pool of the process, which keeps them for a few seconds.
      for (const socket of Object.values(globalAgent.freeSockets).flat()) socket.destroy()
      return opened()
    }, CLOSE_MILLISECONDS).toEqual([])
  })

  if (!sample.neverFails)
    test('fails to send while its receiver is down', async () => {
      const cwd = folderWith()
      const { sink, send } = await open(await freePort(), cwd)
      sample.takeDown?.(sink, cwd)
      await expect(send()).rejects.toMatchObject({ syscall: expect.any(String) })
    })

  if (sample.awaitsAnswer)
    test('fails a send that gets no answer when it is closed', async () => {
      const silent = createServer()
      onTestFinished(() => void silent.close())
      await once(silent.listen(0, '127.0.0.1'), 'listening')
      const { sink, send } = await open(silent.address().port, folderWith())
      const failures = []
      send().catch((error) => failures.push(error))
      const [socket] = await once(silent, 'connection')
      onTestFinished(() => void socket.destroy())
      socket.on('error', () => undefined)
      sink.close()
      await eventually(() => failures, CLOSE_MILLISECONDS).toHaveLength(1)
    })

  if (sample.formats)
    test.each(sample.formats)('has another queue key if %j encodes items differently', async (changes) => {
      const [port, cwd] = [await freePort(), folderWith()]
      const [before, after] = [await open(port, cwd), await open(port, cwd, changes)]
      const sharesQueue = before.key === after.key
      expect(sharesQueue && !before.bytes.equals(after.bytes), 'queued items keep the old encoding').toBe(false)
    })
}
