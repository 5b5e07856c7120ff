import { readFileSync } from 'node:fs'
import { expect, onTestFinished, vi } from 'vitest'
import { BATCH_SIZE, Batch } from '../../src/io/udp/batch.js'
import { Replies } from '../../src/io/udp/replies.js'
import { Socket } from '../../src/io/udp/socket.js'
import { AF_INET } from '../../src/io/udp/socket-address.js'
import { Steering } from '../../src/io/udp/steering.js'
import { haveBatchedUdp } from '../support/daemon.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'
import { eventually } from '../support/peers.js'
import { haveManyFiles } from '../support/programs.js'
import { burstSender, listener, stoppedClock } from '../support/udp.js'

const canRun = haveBatchedUdp && haveManyFiles
const addressOf = (index) => `127.3.${index >> 8}.${index & 255}`
const sum = (numbers) => [...numbers].reduce((total, number) => total + number, 0)

/** Starts a listener with `count` loud, blocked senders. Its clock stands still, so they stay loud. */
async function withLoudSenders(count) {
  stoppedClock()
  const udp = await listener()
  const senders = times(count, (index) => burstSender(udp.port, addressOf(index)))
  for (const [index, send] of senders.entries()) {
    udp.block(addressOf(index))
    send(Array(32).fill('x'))
    // Consecutive addresses have different shared sockets, so this fits the smallest buffers.
    if (index % 128 === 127 || index === count - 1) await eventually(udp.accountedFor).toBe(32 * (index + 1))
  }
  return { udp, senders }
}

/** Watches the sockets that are opened from now on. Returns the bytes that each one last asked for as its buffer. */
function watchBuffers() {
  const spy = vi.spyOn(Socket.prototype, 'setBuffer')
  onTestFinished(() => spy.mockRestore())
  return () => new Map(spy.mock.contexts.map((socket, call) => [socket, spy.mock.calls[call][0]]))
}

pastLimit(
  'Loud senders that a [UDP listener](udp.md) isolates',
  async (most, alone) => {
    const buffers = watchBuffers()
    const { udp, senders } = await withLoudSenders(most + 1)
    expect(udp.stats()).toMatchObject({ loud_senders: most, udp_path_reason: undefined })
    expect([...buffers()].filter(([{ shared }, bytes]) => !shared && bytes > 2 ** 17)).toHaveLength(alone)
    senders.at(-1)(Array(100).fill('x'))
    await eventually(udp.accountedFor).toBe(32 * (most + 1) + 100)
    expect(udp.stats().kernel_blocked).toBe(0)
  },
  // Older kernels allow too little memory for a program of this size.
  canRun && Number(readFileSync('/proc/sys/net/core/optmem_max', 'latin1')) >= 2 ** 17,
)

pastLimit(
  'Blocked devices whose drops the kernel counts exactly',
  async (most) => {
    const { udp, senders } = await withLoudSenders(most + 2)
    const [exact, louder, quieter] = senders.slice(-3)
    const before = udp.accountedFor()
    for (let round = 1; round <= 20; round++) {
      for (const [send, count] of [
        [exact, 100],
        [louder, 1500],
        [quieter, 500],
      ])
        send(Array(count).fill('x'))
      await eventually(udp.accountedFor).toBe(before + 2100 * round)
    }
    const totalOf = (counts, index) => counts.get(addressOf(index)) + udp.textsOf(addressOf(index)).length - 32
    const { estimated } = udp.discarded
    expect(totalOf(udp.discarded.exact, most - 1)).toBe(2000)
    expect(totalOf(estimated, most) + totalOf(estimated, most + 1)).toBe(40_000)
    // The standard deviation of this estimate is 700.
    expect(Math.abs(totalOf(estimated, most) - 30_000)).toBeLessThan(4200)
    expect(udp.stats().kernel_blocked_estimated).toBe(sum(estimated.values()))
  },
  canRun,
)

pastLimit(
  'Kernel buffers of a UDP listener',
  async (shared, loud, others) => {
    const buffers = watchBuffers()
    await withLoudSenders(200)
    const totalOf = (select) => sum([...buffers()].flatMap(([socket, bytes]) => (select(socket, bytes) ? bytes : [])))
    expect(totalOf((socket) => socket.shared)).toBeLessThanOrEqual(shared)
    expect(totalOf((socket, bytes) => !socket.shared && bytes > 2 ** 17)).toBe(loud)
    expect(totalOf((socket, bytes) => !socket.shared && bytes <= 2 ** 17)).toBeLessThanOrEqual(others)
  },
  canRun,
)

pastLimit(
  'Datagrams that a UDP listener reads ahead',
  async (most) => {
    const size = 1000
    let [sent, sentAtFirst] = [0, undefined]
    const udp = await listener({
      onDatagram() {
        sentAtFirst ??= sent
      },
    })
    const send = burstSender(udp.port, '127.0.0.2')
    const sendBatch = () => send(times(BATCH_SIZE, () => String(sent++).padEnd(size)))
    // The sender stays on its shared socket, as forged addresses would, and refills it after every read.
    const spy = vi.spyOn(Steering.prototype, 'count').mockImplementation(() => {
      if (spy.mock.calls.length === sent && sent * size < 3 * most) sendBatch()
    })
    onTestFinished(() => spy.mockRestore())
    sendBatch()
    await eventually(() => udp.read.length * size).toBeGreaterThanOrEqual(3 * most)
    expect(udp.textsOf('127.0.0.2').map(Number)).toEqual(times(sent, (index) => index))
    expect(sentAtFirst * size).toBeGreaterThan(most / 2)
    expect(sentAtFirst * size).toBeLessThan(most)
  },
  canRun,
)

pastLimit(
  'Senders whose rate a UDP listener measures',
  async (most) => {
    const { udp, senders } = await withLoudSenders(1)
    const forgotten = burstSender(udp.port, '127.0.0.2')
    forgotten(['x'])
    for (let index = 1; index <= most; index++) {
      const send = burstSender(udp.port, addressOf(index))
      send(['x'])
      send.close()
      if (index % 4000 === 0) await eventually(udp.accountedFor).toBe(33 + index)
    }
    // With the datagram that has been forgotten, these would make the sender loud.
    udp.block('127.0.0.2')
    forgotten(Array(31).fill('x'))
    senders[0](Array(1000).fill('x'))
    await eventually(udp.accountedFor).toBe(33 + most + 1031)
    expect(udp.stats()).toMatchObject({ loud_senders: 1, kernel_blocked: expect.toSatisfy((count) => count > 900) })
  },
  canRun,
)

pastLimit(
  'UDP replies that wait for the network',
  (most) => {
    const [socket, warnings] = [new Socket(AF_INET), []]
    onTestFinished(() => socket.close())
    const replies = new Replies(socket, new Batch(), { warn: (_, message) => warnings.push(message) })
    for (let count = 0; count <= most; count++) replies.add({ text: '127.0.0.1' }, 9, Buffer.alloc(0))
    expect(warnings).toEqual([expect.stringContaining('cannot answer 127.0.0.1')])
  },
  canRun,
)
