import { onTestFinished, vi } from 'vitest'
import { syslogSeverityCode } from '../../src/inputs/syslog/severity-code.js'
import { Batch } from '../../src/io/udp/batch.js'
import { listenUdp } from '../../src/io/udp/listen.js'
import { Socket } from '../../src/io/udp/socket.js'
import { encodeAddress } from '../../src/io/udp/socket-address.js'

/** Listens in this process, and keeps what it reads. `block` plays the part of a pipeline that bans a sender. */
export async function listener({ host = '127.0.0.1', udp_path = 'auto', onDatagram = undefined } = {}) {
  const [read, warnings, blocks, watchers] = [[], [], new Map(), []]
  const discarded = { exact: new Map(), estimated: new Map() }
  const input = await listenUdp(
    'test',
    { listen: { scheme: 'udp', host, port: 0 }, udp_path },
    {
      onDatagram(packet, address) {
        read.push({ address, packet })
        return onDatagram?.(packet, address)
      },
      warn: (_, message) => warnings.push(message),
      blocking: {
        severityCode: syslogSeverityCode,
        blockOn: (address) => blocks.get(address),
        watchBlocks: (watcher) => watchers.push(watcher),
      },
    },
  )
  onTestFinished(input.stop)
  return {
    ...input,
    port: Number(input.name.split(':').at(-1)),
    read,
    warnings,
    discarded,
    textsOf: (from) => read.flatMap(({ address, packet }) => (address === from ? String(packet) : [])),
    /** The datagrams that were read, blocked in the kernel or lost. It must reach the number that was sent. */
    accountedFor: () => read.length + input.stats().kernel_blocked + input.stats().kernel_drops,
    block(address, fromSeverity = 0) {
      const book = (counts, count) => counts.set(address, (counts.get(address) ?? 0) + count)
      blocks.set(address, {
        fromSeverity,
        discarded: (count, estimated) => book(estimated ? discarded.estimated : discarded.exact, count),
      })
    },
    unblock(address) {
      blocks.delete(address)
      for (const watcher of watchers) watcher()
    },
  }
}

/** Returns a function that moves `performance.now` forward. Otherwise the clock stands still. */
export function stoppedClock() {
  // A whole number keeps the sums of small steps exact.
  let now = Math.ceil(performance.now())
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now)
  onTestFinished(() => spy.mockRestore())
  return (milliseconds) => {
    now += milliseconds
  }
}

let batch: Batch | undefined

/**
 * Returns a function that sends without yielding, so that a listener in this process reads nothing meanwhile. With
 * `segment`, each message is a train of datagrams of that size.
 */
export function burstSender(port, from, { segment = 0 } = {}) {
  const [own, to] = [encodeAddress(from, 0), encodeAddress(from === '::1' ? from : '127.0.0.1', port)]
  const socket = new Socket(own.readUInt16LE())
  onTestFinished(() => socket.close())
  socket.bind(own)
  socket.set('UDP_SEGMENT', segment)
  batch ??= new Batch()
  const send = (messages) => {
    for (const message of messages) {
      batch.put(0, to, port, Buffer.from(message))
      if (batch.send(socket.fd, 1) !== 1) throw new Error(`${from} could not send`)
    }
  }
  return Object.assign(send, { close: () => socket.close() })
}
