import { once } from 'node:events'
import { appendFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { folderWith } from '../support/command.js'
import { limit, serve } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { eventually, tcpSender } from '../support/peers.js'

const lines = (count, word) => times(count, (index) => `${word} ${index} ${'x'.repeat(200)}\n`).join('')

/** A log store that answers a request only when the test lets it. */
async function heldStore() {
  const store = { words: [], held: [], open: false }
  const server = createServer(async (request, response) => {
    store.words.push(
      ...(await text(request))
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).data.split(' ')[0]),
    )
    if (store.open) response.end()
    else store.held.push(response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  store.url = `http://127.0.0.1:${server.address().port}/`
  store.count = (word) => store.words.filter((each) => each === word).length
  store.answer = async () => {
    await eventually(() => store.held).toHaveLength(1)
    store.held.pop().end()
    await eventually(() => store.held).toHaveLength(1)
  }
  store.release = () => {
    store.open = true
    store.held.pop()?.end()
  }
  return store
}

test('behind a slow output a flood is cut, a quiet file goes first, and status shows the wait', async () => {
  const store = await heldStore()
  const cwd = folderWith({ 'old.log': lines(20_000, 'old'), 'loud.log': '', 'quiet.log': '' })
  const config = {
    inputs: [{ file: { path: '*.log' } }],
    checks: [limit(5000)],
    outputs: [{ http: { url: store.url } }],
  }
  const daemon = await serve(config, { cwd })
  await eventually(daemon.pipeline).toMatchObject({ inputs: [{ waiting: true }, { waiting: false }] })
  appendFileSync(join(cwd, 'loud.log'), lines(8000, 'loud'))
  await eventually(daemon.pipeline).toMatchObject({ dropped: 3001 })
  expect(await daemon.banned()).toEqual([join(cwd, 'loud.log')])

  const { passed, inputs, outputs } = await daemon.pipeline()
  expect(passed).toBe(outputs[0].sent + outputs[0].queued)
  expect(inputs[0].files_behind.map(({ path }) => path)).toEqual([join(cwd, 'old.log'), join(cwd, 'loud.log')])
  const metrics = await daemon.get('/metrics')
  expect(metrics).toMatch(/^breakwater_input_waiting\{.*file.*\} 1$/m)
  expect(metrics).toMatch(/^breakwater_input_behind_bytes\{.*file.*\} \d{7}$/m)

  appendFileSync(join(cwd, 'quiet.log'), lines(1, 'quiet'))
  await eventually(daemon.pipeline).toMatchObject({ passed: passed + 1 })
  for (let request = 0; request < 3; request++) await store.answer()
  expect(store.count('quiet')).toBe(1)

  store.release()
  await eventually(() => [store.count('old'), store.count('loud')]).toEqual([20_000, 4999])
  await eventually(daemon.pipeline).toMatchObject({
    received: 28_001,
    inputs: [{ waiting: false, behind_bytes: 0 }, {}],
  })
})

test('a TCP sender that fills the queue does not keep a file out of it, and shows as waiting', async () => {
  const store = await heldStore()
  const cwd = folderWith({ 'app.log': '' })
  const inputs = [{ syslog: { listen: 'tcp://127.0.0.1:0' } }, { file: { path: 'app.log' } }]
  const daemon = await serve({ inputs, checks: [], outputs: [{ http: { url: store.url, queue: '8MiB' } }] }, { cwd })
  const sender = await tcpSender(daemon.ports[0])
  sender.write(lines(2000, 'tcp'))
  await eventually(daemon.pipeline).toMatchObject({ passed: 2000 })
  appendFileSync(join(cwd, 'app.log'), lines(1500, 'file'))
  await eventually(daemon.pipeline).toMatchObject({ passed: 3500 })
  sender.write(lines(5000, 'tcp'))
  await eventually(daemon.pipeline).toMatchObject({ inputs: [{ waiting: true }, { waiting: false }, {}] })
  store.release()
  await eventually(() => store.words.length).toBe(8500)
})

test('an input that a slow output keeps behind makes the daemon degraded', async () => {
  const store = await heldStore()
  const cwd = folderWith({ 'old.log': lines(20_000, 'old') })
  const daemon = await serve(
    { inputs: [{ file: { path: 'old.log' } }], checks: [], outputs: [{ http: { url: store.url } }] },
    { cwd },
  )
  await eventually(() => daemon.get('/healthz')).toEqual({ status: 'degraded' })
  const { stdout } = daemon.command('status')
  expect(stdout).toMatch(/^problem: default: file .*: \d+s and [\d.]+ MB behind, waiting for an output$/m)
  expect(stdout).toMatch(/old\.log is \d+s and [\d.]+ MB behind$/m)
})
