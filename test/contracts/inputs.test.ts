import { appendFileSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { trapWriter } from '../../src/formats/snmp/trap.js'
import { INPUT_KINDS } from '../../src/inputs/kinds.js'
import { packet } from '../../src/inputs/milter/protocol.js'
import { MemoryStore } from '../../src/state/memory-store.js'
import { folderWith } from '../support/command.js'
import { KEPT, linesOf } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { mail } from '../support/mails.js'
import { closeOf, eventually, runProgram, tcpSender, udpSender } from '../support/peers.js'
import { have } from '../support/programs.js'
import { describeKinds, haveProc, startDaemon, testMetrics, watchDescriptors } from './common.js'
import { trapWith } from './trap.js'

const GARBAGE = Buffer.from(times(1024, (index) => 255 - (index % 256)))

/**
 * `connect` returns the input's options, and a `write` that sends bytes to it and returns any reply. `encode` makes a
 * message of a text. For an input that replies, `dropped` matches the reply to a drop.
 */
const SAMPLES = {
  syslog: { connect: overUdp, encode: (text) => `<14>1 - web1 app - - - ${text}` },
  snmp: { connect: overUdp, encode: (text) => trapWriter('public')(trapWith(text), '127.0.0.1') },
  file: { connect: throughFile, encode: (text) => text },
  journal: { connect: throughJournal, encode: (text) => text, installed: have('journalctl', 'systemd-journal-remote') },
  milter: {
    connect: overTcp,
    encode: (text) =>
      Buffer.concat([packet('M', '<a@example.com>'), packet('L', 'Subject', text), packet('N'), packet('E')]),
    dropped: /451 4\.7\.1/,
  },
  rspamd: {
    connect: overTcp,
    encode: (text) => `POST /checkv2 HTTP/1.0\r\nContent-Length: ${mail(text).length}\r\n\r\n${mail(text)}`,
    dropped: /"action":"soft reject"/,
  },
  xmpp: {
    connect: overTcp,
    encode: (text) =>
      `${JSON.stringify({ sender: 'ada@example.org', stanza: `<message><body>${text}</body></message>` })}\n`,
    dropped: /"action":"drop"/,
  },
}

async function overUdp() {
  const port = await freePort()
  return { options: { listen: `udp://127.0.0.1:${port}` }, write: await udpSender(port) }
}

async function overTcp() {
  const port = await freePort()
  async function write(bytes) {
    const chunks = []
    const socket = await tcpSender(port)
    await closeOf(socket.on('data', (chunk) => chunks.push(chunk)).end(bytes))
    return Buffer.concat(chunks).toString()
  }
  return { options: { listen: `127.0.0.1:${port}` }, write }
}

function throughFile(cwd) {
  const write = (bytes) => appendFileSync(join(cwd, 'in.log'), Buffer.concat([Buffer.from(bytes), Buffer.from('\n')]))
  return { options: { path: 'in.log' }, write }
}

async function throughJournal(cwd) {
  mkdirSync(join(cwd, 'journal'))
  let count = 0
  async function write(bytes) {
    const head = `__REALTIME_TIMESTAMP=${Date.now() * 1000}\n__MONOTONIC_TIMESTAMP=${++count}\n_BOOT_ID=${'1'.repeat(32)}\n`
    // A field that is given with its length can hold any bytes.
    const length = Buffer.alloc(8)
    length.writeUInt32LE(bytes.length)
    const input = Buffer.concat([head, 'MESSAGE\n', length, bytes, '\n\n'].map((part) => Buffer.from(part)))
    const run = await runProgram('systemd-journal-remote', ['--output', join(cwd, 'journal/a.journal'), '-'], { input })
    expect(run.status, run.stderr).toBe(0)
  }
  return { options: { directory: 'journal', start: 'beginning' }, write }
}

const DROP_SPAM = { antispam: { rules: [{ if: { op: 'contains', data: 'event', values: 'spam' }, threshold: 0 }] } }

describeKinds('inputs', INPUT_KINDS, SAMPLES, (kind, { connect, encode, dropped }) => {
  async function setUp() {
    const [cwd, store] = [folderWith(), new MemoryStore()]
    const { options, write } = await connect(cwd)
    const config = { inputs: [{ [kind.name]: options }], checks: [DROP_SPAM], outputs: KEPT }
    const send = (text) => write(encode(`sample-${text}`))
    const kept = () => linesOf(join(cwd, 'kept.log')).flatMap((line) => /sample-(\w+)/.exec(line)?.[1] ?? [])
    async function deliver(text) {
      await send(text)
      await eventually(kept).toContain(text)
    }
    return { cwd, write, send, kept, deliver, start: () => startDaemon(config, { cwd, store }) }
  }

  test('gives each message to the pipeline once', async () => {
    const { start, deliver, kept } = await setUp()
    const { pipeline, stop } = await start()
    await deliver('first')
    await deliver('second')
    await stop()
    expect(kept()).toEqual(['first', 'second'])
    expect(pipeline.status()).toMatchObject({ received: 2, passed: 2 })
  })

  test.runIf(haveProc)('releases all that it opened at a stop, and starts again at once', async () => {
    const { cwd, start, deliver } = await setUp()
    const opened = watchDescriptors(cwd)
    for (const text of ['first', 'second']) {
      const { stop } = await start()
      await deliver(text)
      await stop()
    }
    await eventually(opened).toEqual([])
  })

  test('goes on after garbage', async () => {
    const { start, deliver, write } = await setUp()
    const { pipeline } = await start()
    await deliver('first')
    await write(GARBAGE)
    await deliver('second')
    expect(pipeline.status().inputs[0].problem).toBeUndefined()
  })

  testMetrics(kind.metrics, async () => {
    const { start, deliver } = await setUp()
    const { daemon } = await start()
    await deliver('first')
    return daemon
  })

  if (kind.replies)
    test('returns a drop to its caller', async () => {
      const { start, send } = await setUp()
      await start()
      expect(await send('spam')).toMatch(dropped)
      expect(await send('ham')).not.toMatch(dropped)
    })

  if (kind.storesOffsets)
    test('reads each line once across a restart', async () => {
      const { start, deliver, send, kept } = await setUp()
      const { stop } = await start()
      await deliver('before')
      await stop()
      await send('meanwhile')
      await start()
      await deliver('after')
      expect(kept()).toEqual(['before', 'meanwhile', 'after'])
    })
})
