import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { mkdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { OUTPUT_KINDS } from '../../src/outputs/kinds.js'
import { folderWith } from '../support/command.js'
import { linesOf } from '../support/daemon.js'
import { eventually, tcpReceiver } from '../support/peers.js'
import { describeKinds, START, startDaemon, testMetrics } from './common.js'
import { MARK, OVER_HTTP, SECRET, testSink } from './sinks.js'
import { trapWith } from './trap.js'

/** It has a trap too, so that every output can encode it. */
const message = { source: '192.0.2.1', data: MARK, bytes: Buffer.from(MARK), meta: {}, trap: trapWith(MARK) }
const ITEM = { pipeline: 'default', message, verdict: { action: 'pass', source: message.source }, time: START }

/** See `testSink` for the fields of a sample. */
const SAMPLES = {
  stdout: {
    options: () => ({}),
    receive: () => ({ received: replaceStdout() }),
    takeDown: () => replaceStdout(Object.assign(new Error('write EPIPE'), { syscall: 'write' })),
    formats: [{ format: 'json' }],
  },
  file: {
    options: () => ({ path: 'kept.log' }),
    receive: (cwd) => ({ received: () => linesOf(join(cwd, 'kept.log')).join('\n') }),
    takeDown(sink, cwd) {
      rmSync(join(cwd, 'kept.log'))
      mkdirSync(join(cwd, 'kept.log'))
      sink.reopen()
    },
    formats: [{ format: 'json' }],
  },
  syslog: {
    options: (port) => ({ to: `tcp://127.0.0.1:${port}` }),
    async receive() {
      const receiver = await tcpReceiver()
      return { port: receiver.port, received: () => receiver.text }
    },
    formats: [{ framing: 'octet_count' }, { to: `udp://127.0.0.1:${await freePort()}` }],
  },
  snmp: {
    options: (port) => ({ to: `udp://127.0.0.1:${port}`, community: SECRET }),
    async receive() {
      const packets = []
      const socket = createSocket('udp4', (packet) => packets.push(packet))
      onTestFinished(() => void socket.close())
      await once(socket.bind(0, '127.0.0.1'), 'listening')
      return { port: socket.address().port, received: () => packets.join('') }
    },
    neverFails: 'UDP cannot tell whether anyone listens.',
  },
  http: { ...OVER_HTTP, formats: [{ format: 'json' }] },
}

/** Ends each write to stdout with `error`, if there is one. Returns a function for the text that was written. */
function replaceStdout(error) {
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((_, done) => done(error))
  onTestFinished(() => write.mockRestore())
  return () => write.mock.calls.map(([bytes]) => bytes).join('')
}

describeKinds('outputs', OUTPUT_KINDS, SAMPLES, (kind, sample) => {
  testSink('outputs', kind, sample, ITEM)

  testMetrics(kind.metrics, async () => {
    const cwd = folderWith()
    const { port, received } = await sample.receive(cwd)
    const config = { checks: [], outputs: [{ [kind.name]: sample.options(port) }] }
    const { daemon, pipeline } = await startDaemon(config, { cwd })
    pipeline.process(message, false)
    await eventually(received).toContain(MARK)
    return daemon
  })
})
