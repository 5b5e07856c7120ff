// The UDP listener on the real kernel. Bursts of a few hundred datagrams fit the smallest usual net.core.rmem_max.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { readdirSync, readlinkSync } from 'node:fs'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Member } from '../src/io/udp/member.js'
import { canonicalAddress } from '../src/lib/address.js'
import { haveBatchedUdp, UDP_PATHS } from './support/daemon.js'
import { times } from './support/logs.js'
import { eventually, runProgram, udpSender } from './support/peers.js'
import { isRoot } from './support/programs.js'
import { burstSender, listener, stoppedClock } from './support/udp.js'

const numbered = (count, prefix = '', first = 0) => times(count, (index) => `${prefix}${first + index}`)

function openSockets() {
  const links = readdirSync('/proc/self/fd').map((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`)
    } catch {
      return ''
    }
  })
  return links.filter((link) => /socket|eventpoll/.test(link)).length
}

async function client(type = 'udp4') {
  const socket = createSocket(type)
  onTestFinished(() => void socket.close())
  await once(socket.bind(0, type === 'udp4' ? '127.0.0.1' : '::1'), 'listening')
  return socket
}

describe.each(UDP_PATHS)('on the $path path', ({ path, udp_path }) => {
  test.each([
    ['127.0.0.1', '127.0.0.7'],
    ['localhost', '127.0.0.7'],
    ['::1', '::1'],
    ['::', '::1'],
    ['::', '127.0.0.7'],
    ['::ffff:127.0.0.1', '127.0.0.7'],
  ])('%s takes datagrams of every size from %s, and they stay intact', async (host, from) => {
    const udp = await listener({ host, udp_path })
    const packets = [0, 1, 65_507, 0, 1400].map((size, index) => Buffer.alloc(size, `packet ${index}`))
    await (await udpSender(udp.port, from))(...packets)
    await eventually(() => udp.read.map(({ address }) => canonicalAddress(address))).toEqual(Array(5).fill(from))
    expect(udp.read.map(({ packet }, index) => packet.equals(packets[index]))).toEqual(Array(5).fill(true))
    expect(udp.stats().udp_path).toBe(path)
  })

  test.each(['udp4', 'udp6'])('replies come from the port that was asked, at once or later, over %s', async (type) => {
    const echo = (packet) => (packet[0] === 0x6c ? nextTurn(packet) : packet)
    const udp = await listener({ host: '::', udp_path, onDatagram: echo })
    const asked = [numbered(70, 'now '), numbered(70, 'later ')]
    const answers = await Promise.all(
      asked.map(async (requests) => {
        const [socket, got] = [await client(type), []]
        // A connected socket ignores replies from any other address or port.
        socket.on('message', (reply) => got.push(String(reply))).connect(udp.port, socket.address().address)
        await once(socket, 'connect')
        for (const request of requests) socket.send(request)
        return got
      }),
    )
    await eventually(() => answers).toEqual(asked)
  })

  test('a reply that cannot be sent does not hold up the next one', async () => {
    const udp = await listener({ udp_path, onDatagram: (packet) => Buffer.alloc(Number(packet)) })
    const socket = await client()
    for (const size of ['70000', '5']) socket.send(size, udp.port, '127.0.0.1')
    expect((await once(socket, 'message'))[0]).toHaveLength(5)
  })

  test.runIf(process.platform === 'linux').each(['0.0.0.0', '::'])('%s takes a broadcast once', async (host) => {
    const udp = await listener({ host, udp_path })
    const socket = await client()
    socket.setBroadcast(true)
    await new Promise((sent) => socket.send('to all', udp.port, '127.255.255.255', sent))
    await udp.stop()
    expect(udp.read.map(({ packet }) => String(packet))).toEqual(['to all'])
  })

  test.runIf(haveBatchedUdp)('stopping reads what has arrived, and leaves no descriptor open', async () => {
    const before = openSockets()
    const udp = await listener({ udp_path })
    udp.block('127.0.0.2')
    const senders = ['127.0.0.2', '127.0.0.3'].map((from) => burstSender(udp.port, from))
    for (const send of senders) send(numbered(150))
    await eventually(udp.accountedFor).toBe(300)
    for (const send of senders) send(numbered(150))
    await udp.stop()
    expect(udp.read.length + (udp.discarded.exact.get('127.0.0.2') ?? 0)).toBe(600)
    expect(openSockets()).toBe(before + senders.length)
  })

  test.each([false, true])('another socket cannot bind the port (reuseAddr: %s)', async (reuseAddr) => {
    const udp = await listener({ udp_path })
    const socket = createSocket({ type: 'udp4', reuseAddr })
    onTestFinished(() => void socket.close())
    await expect(once(socket.bind(udp.port, '127.0.0.1'), 'listening')).rejects.toMatchObject({ code: 'EADDRINUSE' })
  })

  test.runIf(haveBatchedUdp && isRoot)('another user cannot bind the port, with any option', async () => {
    const udp = await listener({ host: '0.0.0.0', udp_path })
    burstSender(udp.port, '127.0.0.2')(numbered(300))
    await eventually(udp.accountedFor).toBe(300)
    // The options are SO_REUSEADDR and SO_REUSEPORT. The port 0 shows that this user can bind at all.
    const script = `const koffi = require('koffi'), libc = koffi.load(null)
      const [socket, set, bind] = ['socket(int, int, int)', 'setsockopt(int, int, int, void *, int)', 'bind(int, void *, int)']
        .map((signature) => libc.func('int ' + signature))
      process.setuid(65534)
      for (const port of [${udp.port}, 0]) for (const host of [0, 0x7f000001]) for (const options of [[], [2], [15], [2, 15]]) {
        const fd = socket(2, 2, 0), address = Buffer.alloc(16)
        address.writeUInt16LE(2), address.writeUInt16BE(port, 2), address.writeUInt32BE(host, 4)
        for (const option of options) set(fd, 1, option, Int32Array.of(1), 4)
        console.log(bind(fd, address, 16) === 0 ? 'bound' : koffi.errno() === koffi.os.errno.EADDRINUSE ? 'in use' : 'failed')
      }`
    const { stdout, stderr } = await runProgram(process.execPath, ['-e', script])
    expect(stderr + stdout).toBe('in use\n'.repeat(8) + 'bound\n'.repeat(8))
  })
})

describe.runIf(haveBatchedUdp)('the batched path', () => {
  /** Sends until the listener has isolated the senders, and returns how many datagrams that took. */
  async function makeLoud(udp, ...senders) {
    const [before, loud] = [udp.accountedFor(), udp.stats().loud_senders + senders.length]
    let sent = 0
    while (udp.stats().loud_senders < loud) {
      expect(sent).toBeLessThan(10_000 * senders.length)
      for (const send of senders) send(Array(300).fill('<14>warming up'))
      sent += 300 * senders.length
      await eventually(udp.accountedFor).toBe(before + sent)
    }
    return sent
  }

  test('a flood overflows only its own socket: quiet senders and a busy relay lose nothing', async () => {
    const udp = await listener()
    const [flood, relay] = ['127.0.0.2', '127.0.0.3'].map((from) => burstSender(udp.port, from))
    const warmUp = await makeLoud(udp, flood, relay)
    flood(Array(1000).fill('x'.repeat(60_000)))
    relay(numbered(300, 'relayed '))
    const quiet = numbered(64, '127.0.1.', 1)
    for (const from of quiet) burstSender(udp.port, from)(['hello'])

    await eventually(udp.accountedFor).toBe(warmUp + 1000 + 300 + 64)
    expect(udp.stats().kernel_drops).toBeGreaterThan(0)
    expect(udp.textsOf('127.0.0.3').slice(-300)).toEqual(numbered(300, 'relayed '))
    expect(quiet.flatMap(udp.textsOf)).toEqual(Array(64).fill('hello'))
  })

  test('a full shared socket has room again as soon as the flooder has been found', async () => {
    // One of these 16 neighbours shares its socket with the flooder. They send before most of the flood has been read.
    const quiet = numbered(16, '127.0.1.', 16)
    const udp = await listener({
      onDatagram() {
        if (udp.read.length === 1) for (const send of senders) send(['hello'])
      },
    })
    const senders = quiet.map((from) => burstSender(udp.port, from))
    burstSender(udp.port, '127.0.0.2', { segment: 8 })(Array(400).fill('<14>loud'.repeat(50)))
    await eventually(udp.accountedFor).toBe(20_000 + 16)
    expect([udp.stats().kernel_drops > 0, quiet.flatMap(udp.textsOf)]).toEqual([true, Array(16).fill('hello')])
  })

  test('flooders that start together are all isolated before the first datagram is judged', async () => {
    stoppedClock()
    let loudAtFirst: number | undefined
    const udp = await listener({
      onDatagram() {
        loudAtFirst ??= udp.stats().loud_senders
      },
    })
    const flooders = numbered(16, '127.0.1.', 16)
    for (const from of flooders) burstSender(udp.port, from)(numbered(300))
    await eventually(() => flooders.map(udp.textsOf)).toEqual(Array(16).fill(numbered(300)))
    expect(loudAtFirst).toBe(16)
  })

  test('datagrams that were read ahead behind a moved sender are delivered without a further arrival', async () => {
    stoppedClock()
    const udp = await listener()
    const flood = burstSender(udp.port, '127.0.0.2')
    // One of these 16 neighbours shares its socket with the flooder.
    const neighbours = numbered(16, '127.0.1.', 16).map((from) => burstSender(udp.port, from))
    const warmUp = await makeLoud(udp, flood)
    // They send within a turn: a little before the backlog of that socket is measured, and much more after it.
    const spy = vi.spyOn(Member.prototype, 'nextToRead').mockImplementation(function () {
      spy.mockRestore()
      for (const send of neighbours) send(['first'])
      const source = this.nextToRead()
      for (const send of neighbours) send(numbered(200))
      return source
    })
    onTestFinished(() => spy.mockRestore())
    flood(['more'])
    await eventually(udp.accountedFor).toBe(warmUp + 1 + 16 * 201)
  })

  // At the slower pace, the first turn ends before all that was read ahead has been delivered.
  test.each([0.1, 1])(
    "a sender's datagrams stay in order while it is moved away and back, at %d ms each",
    async (pace) => {
      const advance = stoppedClock()
      let [sent, send] = [0, undefined]
      const sendMore = (count) => {
        send(numbered(count, '', sent))
        sent += count
      }
      // Each datagram takes time and causes another, so the shared socket has a backlog at the moment of the move.
      const onDatagram = () => {
        advance(pace)
        if (sent < 2000) sendMore(1)
      }
      const udp = await listener({ onDatagram })
      send = burstSender(udp.port, '127.0.0.2')
      const sockets = openSockets()
      sendMore(300)
      await eventually(udp.accountedFor).toBe(2000)
      expect([udp.stats().loud_senders, openSockets()]).toEqual([1, sockets + 1])

      await eventually(() => {
        advance(5000)
        sendMore(1)
        return [udp.stats().loud_senders, openSockets()]
      }).toEqual([0, sockets])
      sendMore(1)
      await eventually(() => udp.textsOf('127.0.0.2')).toEqual(numbered(sent))
    },
  )

  test('a turn is short while datagrams keep coming, and long enough to catch up after a pause', async () => {
    const advance = stoppedClock()
    const udp = await listener({ onDatagram: () => advance(1 / 64) })
    burstSender(udp.port, '127.0.0.2')(['before the pause'])
    await eventually(udp.accountedFor).toBe(1)
    udp.read.length = 0
    advance(60)
    for (const from of numbered(16, '127.0.1.', 16)) burstSender(udp.port, from)(numbered(192))
    const turns = []
    for (let before = 0; before < 16 * 192; before = udp.read.length) {
      await nextTurn()
      if (udp.read.length > before) turns.push(udp.read.length - before)
    }
    // A batch of 64 takes a millisecond.
    expect(turns.map((datagrams) => datagrams / 64)).toEqual([30, ...Array(9).fill(2)])
  })

  test.each([
    ['127.0.0.1', '127.0.0.2'],
    ['::', '127.0.0.2'],
    ['::', '::1'],
  ])('on %s, the kernel drops what %s may not send, and counts it exactly', async (host, from) => {
    const udp = await listener({ host })
    udp.block(from, 3)
    const [send, other] = [from, '127.0.0.3'].map((each) => burstSender(udp.port, each))
    const warmUp = await makeLoud(udp, send)
    const before = udp.read.length
    send([...numbered(3000, '<11>error '), ...numbered(100, '<10>critical '), ...numbered(1000, 'no priority ')])
    other(['<14>hello'])

    await eventually(udp.accountedFor).toBe(warmUp + 4101)
    const samples = udp.read.length - before - 101
    expect(samples).toBeGreaterThan(10)
    expect(samples).toBeLessThan(200)
    expect(udp.textsOf(from).filter((text) => text.includes('critical'))).toEqual(numbered(100, '<10>critical '))
    expect(udp.discarded).toEqual({ exact: new Map([[from, 4000 - samples]]), estimated: new Map() })
    expect(udp.stats()).toMatchObject({ kernel_drops: 0, kernel_blocked: 4000 - samples, kernel_blocked_estimated: 0 })
  })

  test('the end of a block takes effect at once, and books the drops until then', async () => {
    const udp = await listener()
    udp.block('127.0.0.2')
    const send = burstSender(udp.port, '127.0.0.2')
    const warmUp = await makeLoud(udp, send)
    send(numbered(1000, 'blocked '))
    udp.unblock('127.0.0.2')
    const booked = udp.discarded.exact.get('127.0.0.2')
    send(numbered(300, 'free '))
    await eventually(() => udp.read.length + booked).toBe(warmUp + 1300)
    expect(udp.textsOf('127.0.0.2').slice(-300)).toEqual(numbered(300, 'free '))
  })

  test('an exempt datagram is read even if it travels in a train behind a blocked one', async () => {
    const udp = await listener()
    udp.block('127.0.0.2', 3)
    const warmUp = await makeLoud(udp, burstSender(udp.port, '127.0.0.2'))
    burstSender(udp.port, '127.0.0.2', { segment: 8 })(Array(10).fill(`${'<14>info'.repeat(30)}<10>crit`))
    await eventually(udp.accountedFor).toBe(warmUp + 310)
    expect(udp.textsOf('127.0.0.2').filter((text) => text === '<10>crit')).toHaveLength(10)
    expect(udp.stats().kernel_blocked).toBeGreaterThan(250)
  })

  test("the overflow of a blocked sender's exempt datagrams does not count as blocked", async () => {
    const udp = await listener()
    udp.block('127.0.0.2', 3)
    const send = burstSender(udp.port, '127.0.0.2')
    const warmUp = await makeLoud(udp, send)
    send(Array(1000).fill('<10>'.padEnd(60_000)))
    await eventually(udp.accountedFor).toBe(warmUp + 1000)
    expect(udp.stats()).toMatchObject({ kernel_blocked: 0, kernel_drops: expect.toSatisfy((drops) => drops > 0) })
  })
})
