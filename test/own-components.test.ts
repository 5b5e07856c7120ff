import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import * as z from 'zod'
import { BUILT_IN_COMPONENTS } from '../src/config/components.js'
import { loadConfig } from '../src/config/load.js'
import { planOf } from '../src/config/plan.js'
import { jsonSchema } from '../src/config/schema.js'
import { manualClock } from '../src/core/clock.js'
import { counterMethods } from '../src/counting/counter.js'
import { FixedWindowCounter } from '../src/counting/fixed-window-counter.js'
import { serveApi } from '../src/daemon/api/server.js'
import { Daemon } from '../src/daemon/daemon.js'
import { Log } from '../src/daemon/log.js'
import { ConfigFile } from '../src/options/config-file.js'
import { optionMap } from '../src/options/schemas.js'
import { MemoryStore } from '../src/state/memory-store.js'
import { folderWith } from './support/command.js'
import { eventually } from './support/peers.js'
import { have } from './support/programs.js'
import { redis } from './support/redis.js'

/** The running inputs and the outputs' lines, by the label that a config gives them. */
const senders = new Map()
const delivered = new Map()

const labelled = optionMap({ label: z.string().describe('Names this component in the test.') })

const memoryInput = {
  name: 'memory',
  schema: labelled,
  metrics: [{ name: 'memory_bytes_read_total', stat: 'bytes', help: 'Bytes that were read.' }],
  warnings: ({ label }) => (label === '' ? [{ path: ['label'], message: 'is empty' }] : []),
  async start({ label }, context) {
    let bytes = 0
    senders.set(label, (source, data) => {
      bytes += data.length
      context.accept({ source, data, meta: {}, bytes: Buffer.from(data) }, false)
    })
    return { name: `memory ${label}`, stats: () => ({ bytes }), stop: async () => void senders.delete(label) }
  },
}

const listOutput = {
  name: 'list',
  schema: labelled,
  metrics: [{ name: 'list_length', stat: 'length', help: 'Lines in the list.' }],
  async open({ label }) {
    const lines = []
    delivered.set(label, lines)
    const send = async (batch) => void lines.push(...batch.map(String))
    return {
      sink: { name: `list ${label}`, batch: 10, send, stats: () => ({ length: lines.length }), close() {} },
      encode: ({ message }) => message.bytes,
    }
  },
}

/** It has no code for saving or for Redis: its counter does both. */
const quotaCheck = {
  name: 'quota',
  schema: optionMap({ limit: z.int().describe('The events that a source may send in a minute.') }),
  metrics: [{ name: 'quota_exceeded_total', stat: 'exceeded', help: 'Sources that went over the quota.' }],
  notices: { 'over-quota': { describe: ({ source }) => `${source} has used up its quota` } },
  describe: ({ limit }) => [`${limit} events a minute`],
  create({ limit }) {
    const sent = new FixedWindowCounter('sent', { seconds: 60, everywhere: true })
    const methods = counterMethods([sent])
    let exceeded = 0
    return {
      ...methods,
      name: 'quota',
      stats: () => ({ ...methods.stats(), exceeded }),
      judge({ source }, { notify }) {
        const count = sent.add(source)
        if (count === limit + 1) {
          exceeded++
          notify({ type: 'over-quota', source })
        }
        return count > limit ? { reason: `${count} events in a minute` } : undefined
      },
    }
  },
}

const COMPONENTS = {
  ...BUILT_IN_COMPONENTS,
  inputs: [...BUILT_IN_COMPONENTS.inputs, memoryInput],
  outputs: [...BUILT_IN_COMPONENTS.outputs, listOutput],
  checks: [...BUILT_IN_COMPONENTS.checks, quotaCheck],
}

const load = (text, folder = '') => loadConfig(new ConfigFile(join(folder, 'c.yaml'), Buffer.from(text)), COMPONENTS)

async function startDaemon(label, { clock = manualClock(1_800_000_000), store = new MemoryStore(), state } = {}) {
  const config = {
    state,
    http: { listen: '127.0.0.1:0' },
    inputs: [{ memory: { label } }],
    checks: [{ quota: { limit: 2 } }],
    outputs: [{ list: { label } }],
  }
  const plan = planOf(load(JSON.stringify(config), folderWith()))
  const logged = []
  const log = new Log((line) => logged.push(line), clock.now)
  const daemon = new Daemon(plan, store, log, clock)
  await daemon.open()
  await daemon.startInputs()
  const api = await serveApi(daemon, plan.api.listen, log)
  const stop = async () => daemon.stopping || Promise.all([daemon.stop(), api.close()])
  onTestFinished(stop)
  return {
    logged,
    stop,
    reload: () => daemon.reload(plan),
    sync: () => daemon.redis.settle(),
    send: senders.get(label),
    lines: delivered.get(label),
    get: async (path) => (await fetch(api.url + path)).text(),
  }
}

test('they are in the schema, and their options are validated', () => {
  const { definitions } = jsonSchema(COMPONENTS)
  expect(definitions).toMatchObject({
    input: { properties: { memory: {} } },
    output: { properties: { list: {} } },
    check: { properties: { quota: {} } },
    'memory-input': { required: ['label'] },
    'list-output': { required: ['label'] },
    quota: { properties: { limit: { type: 'integer' } } },
  })
  expect(jsonSchema().definitions).not.toHaveProperty('quota')
  expect(() => load('quota: { limt: 1 }')).toThrow('c.yaml:1:10: quota.limt: unknown key; did you mean "limit"?')
  expect(load('inputs: [memory: { label: "" }]')).toMatchObject({
    warnings: ['c.yaml:1:20: inputs[0].memory.label: is empty'],
    daemonWarnings: ['the pipeline default has no outputs, so what passes goes nowhere'],
  })
})

test('they run in the daemon, and are in its status, log and metrics', async () => {
  const daemon = await startDaemon('one')
  for (const data of ['a', 'b', 'c', 'd']) daemon.send('loud', data)
  daemon.send('quiet', 'e')
  await eventually(() => daemon.lines).toEqual(['a', 'b', 'e'])
  await eventually(() => daemon.logged).toContain('breakwater: default: loud has used up its quota\n')
  await daemon.reload()
  expect(JSON.parse(await daemon.get('/v1/status')).pipelines).toMatchObject([
    {
      inputs: [{ name: 'memory one', received: 5, bytes: 5 }, { name: 'http' }],
      checks: [{ name: 'ban' }, { name: 'quota', dropped: 2, sources: 2, exceeded: 1 }],
      outputs: [{ name: 'list one', sent: 3, length: 3 }],
    },
  ])
  expect((await daemon.get('/metrics')).split('\n')).toEqual(
    expect.arrayContaining([
      'breakwater_memory_bytes_read_total{pipeline="default",input="memory one"} 5',
      'breakwater_list_length{pipeline="default",output="list one",takes="passed"} 3',
      'breakwater_quota_exceeded_total{pipeline="default",check="quota"} 1',
      'breakwater_check_sources{pipeline="default",check="quota"} 2',
    ]),
  )
})

test("the check's counts outlive a restart, and end with their window", async () => {
  const same = { clock: manualClock(1_800_000_000), store: new MemoryStore() }
  const first = await startDaemon('before', same)
  for (const data of ['a', 'b']) first.send('loud', data)
  await first.stop()
  const second = await startDaemon('after', same)
  second.send('loud', 'dropped')
  same.clock.advance('1m')
  second.send('loud', 'passed')
  await eventually(() => second.lines).toEqual(['passed'])
})

test.runIf(have('redis-server'))("two daemons share the check's counts through Redis", async () => {
  const { url: state } = await redis()
  const [first, second] = [await startDaemon('first', { state }), await startDaemon('second', { state })]
  for (const data of ['a', 'b']) first.send('loud', data)
  await first.sync()
  await second.sync()
  second.send('loud', 'dropped')
  second.send('quiet', 'passed')
  await eventually(() => second.lines).toEqual(['passed'])
})
