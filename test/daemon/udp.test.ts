import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { decodeReply, encodeRequest } from '../../src/checks/fuzzy/protocol/wire.js'
import { trapWriter } from '../../src/formats/snmp/trap.js'
import { breakwater } from '../support/command.js'
import { haveBatchedUdp, KEPT, limit, linesOf, serve, UDP, UDP_PATHS } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { host, link, serveOn } from '../support/network.js'
import { eventually, udpSender } from '../support/peers.js'
import { have, isRoot } from '../support/programs.js'

const storm = (more) => ({
  storm: { storm_policy: 'B', storm_threshold: 100, storm_round_duration: '1000y', react: 'immediate', ...more },
})

/** Returns a function that sends a message many times, paced by the daemon so that no buffer overflows. */
async function pacedSender(daemon, from, input = 0) {
  const send = await udpSender(daemon.ports[input], from)
  const received = async () => (await daemon.pipeline()).received
  return async (message, count) => {
    for (let left = count; left > 0; left -= 250) {
      const [before, burst] = [await received(), Math.min(left, 250)]
      await send(...Array(burst).fill(message))
      await eventually(received).toBe(before + burst)
    }
  }
}

describe.each(UDP_PATHS)('on the $path path', ({ path, udp_path }) => {
  const syslog = (more) => ({ syslog: { ...UDP.syslog, udp_path, ...more } })
  const inKernel = (least) => (path === 'batched' ? expect.toSatisfy((count) => count > least) : 0)
  const blocked = async (daemon, input = 0) => (await daemon.pipeline()).inputs[input].kernel_blocked

  test("a blocked device's datagrams are all counted and explained, and it is heard again at once", async () => {
    const config = { inputs: [syslog()], checks: [storm()], outputs: KEPT }
    const daemon = await serve(config)
    const send = await pacedSender(daemon, '127.0.0.2')
    await send('<14>port 7 flapped', 1500)
    await send('<10>fan failed', 5)
    const { inputs, checks, ...counts } = await daemon.pipeline()
    expect(counts).toMatchObject({ received: 1505, passed: 105, dropped: 1400 })
    expect(checks.at(-1)).toMatchObject({ events: 1505, dropped: 1400 })
    expect(inputs[0]).toMatchObject({ udp_path: path, kernel_drops: 0, kernel_blocked: inKernel(500) })
    expect(await daemon.get('/v1/why/127.0.0.2')).toMatchObject({
      bans: [{ dropped: 1400 }],
      loads: [{ count: 1500 }],
      drops: [{ count: 1400, shapes: [{ count: 1400 }] }],
    })
    expect(daemon.command('status').stdout).toMatch(
      path === 'batched'
        ? /1,505 received, [\d,]+ of them blocked in the kernel; batched path, 1 loud sender\n/
        : /1,505 received; plain path \(the config asks for it\)\n/,
    )
    const metrics = await daemon.get('/metrics')
    const metric = (name) => Number(new RegExp(`^breakwater_udp_${name}\\{.*\\} (.*)`, 'm').exec(metrics)[1])
    expect(
      ['batched', 'kernel_drops_total', 'kernel_blocked_total', 'kernel_blocked_estimated_total'].map(metric),
    ).toEqual([Number(path === 'batched'), 0, inputs[0].kernel_blocked, 0])

    await daemon.call('DELETE', '/v1/bans/127.0.0.2')
    await send('<14>back again', 100)
    expect(await daemon.pipeline()).toMatchObject({ passed: 205, dropped: 1400 })

    // A `dropped` output needs every datagram.
    await send('<14>port 7 flapped', 500)
    await daemon.reload({ ...config, dropped: [{ file: { path: 'dropped.log' } }] })
    await send('<14>for the record', 500)
    await eventually(() => daemon.lines('dropped.log')).toEqual(Array(500).fill('<14>for the record'))
  })

  test('a ban lasts while the device floods, and ends when the flood does', async () => {
    const checks = [storm({ storm_threshold: 20, storm_threshold_reduction: 0.05, storm_round_duration: '1s' })]
    const daemon = await serve({ inputs: [syslog()], checks })
    const send = await pacedSender(daemon, '127.0.0.2')
    for (const end = Date.now() + 2500; Date.now() < end; ) await send('<14>flood', 50)
    await daemon.shows('stderr', 'unbanned')
    const { received, passed } = await daemon.pipeline()
    expect(daemon.seen.stderr.match(/\bbanned 127/g)).toHaveLength(1)
    expect([passed <= 40, await blocked(daemon)]).toEqual([true, inKernel(received / 4)])
  })

  test("a relay's datagrams are read even while the relay itself is blocked", async () => {
    const daemon = await serve({ inputs: [syslog({ relays: ['127.0.0.9'] })], checks: [limit(100)], outputs: KEPT })
    const send = await pacedSender(daemon, '127.0.0.9')
    await send('<13>no name', 750)
    await send('<13>Mar  3 10:00:00 core1 app: hi', 50)
    expect([await daemon.banned(), await blocked(daemon)]).toEqual([['127.0.0.9'], 0])
    expect(await daemon.pipeline()).toMatchObject({ passed: 99 + 50 })
  })

  test("a blocked device's informs are answered, and a wrong community does not count against it", async () => {
    const snmp = { listen: 'udp://127.0.0.1:0', udp_path, communities: ['s3cret'] }
    const daemon = await serve({ inputs: [{ snmp }], checks: [storm()] })
    const trapOf = (community) => trapWriter(community)({ oid: '1.3.6.1.4.1.32473.9', uptime: 1, varbinds: [] }, '')
    const send = await pacedSender(daemon, '127.0.0.1')
    await send(trapOf('s3cret'), 1000)
    await send(trapOf('s3creT'), 250)

    const inform = trapOf('s3cret')
    inform[inform.indexOf('s3cret') + 6] = 0xa6
    const socket = createSocket('udp4')
    onTestFinished(() => void socket.close())
    for (let count = 0; count < 10; count++) {
      socket.send(inform, daemon.ports[0], '127.0.0.1')
      await once(socket, 'message')
    }
    expect(await daemon.pipeline()).toMatchObject({ passed: 100, dropped: 910, refused: 250 })
    expect(await blocked(daemon)).toEqual(inKernel(250))
    expect((await daemon.get('/v1/why/127.0.0.1')).loads).toMatchObject([{ count: 1010 }])
  })

  test('the fuzzy storage stores and answers a burst of requests, and a second daemon cannot take its port', async () => {
    const port = await freePort()
    const fuzzy_storage = { listen: `127.0.0.1:${port}`, udp_path, allow_update: '127.0.0.1' }
    const daemon = await serve({ fuzzy_storage })
    const [socket, weights] = [createSocket('udp4'), new Map()]
    onTestFinished(() => void socket.close())
    socket.on('message', (bytes) => weights.set(decodeReply(bytes).tag, decodeReply(bytes).value))
    for (const command of ['add', 'check']) {
      weights.clear()
      for (let tag = 1; tag <= 100; tag++) {
        const request = { version: 4, command, flag: 1, weight: tag, tag, digest: Buffer.alloc(64, tag) }
        socket.send(encodeRequest(request), port, '127.0.0.1')
      }
      await eventually(() => weights.size).toBe(100)
    }
    expect(weights).toEqual(new Map(times(100, (index) => [index + 1, index + 1])))
    expect(daemon.command('status').stdout).toContain(`100 adds, 0 deletes, 0 refused, 0 malformed; ${path} path`)

    const other = { fuzzy_storage: { ...fuzzy_storage, udp_path: udp_path === 'auto' ? 'plain' : 'auto' } }
    expect(await daemon.reload(other)).toBe('reload was refused')
    const files = { 'c.json': JSON.stringify({ fuzzy_storage, http: { listen: '127.0.0.1:0' } }) }
    expect(breakwater(['serve', '-c', 'c.json'], { files })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`cannot listen on udp://127.0.0.1:${port}: address already in use`),
    })
  })
})

describe.runIf(haveBatchedUdp && isRoot && have('unshare', 'nsenter', 'ip'))('in network namespaces', () => {
  /** Sends `count` datagrams from each address, slowly enough for any buffer. */
  async function sendFrom({ attempt }, addresses, to, count) {
    const script = `const [to, count, ...addresses] = process.argv.slice(1)
      for (const from of addresses) {
        const socket = (await import('node:dgram')).createSocket('udp6')
        await new Promise((bound) => socket.bind(0, from, bound))
        for (let left = count; left > 0; left--) {
          await new Promise((sent) => socket.send('<14>hello', 514, to, sent))
          if (left % 50 === 0) await new Promise((waited) => setTimeout(waited, 2))
        }
        socket.close()
      }`
    const args = ['--input-type=module', '-e', script, to, String(count), ...addresses]
    expect(await attempt(process.execPath, args)).toMatchObject({ status: 0, stderr: '' })
  }
  const inputsOf = async (daemon) => (await daemon.ask('status')).pipelines[0].inputs

  test('a link-local address is blocked only on its own interface, and a multicast arrives once', async () => {
    const [ours, theirs] = [await host(), await host()]
    for (const name of ['lan1', 'lan2']) await link(name, [ours, 'fe80::1/64'], [theirs, 'fe80::2/64'])
    const daemon = await serveOn(ours, {
      inputs: ['[::]:514', '[fe80::1%lan2]:515'].map((address) => ({ syslog: { listen: `udp://${address}` } })),
      checks: [storm()],
      outputs: [{ file: { path: 'kept.log', format: 'json' } }],
    })
    // The first round gets the sender banned, the second makes it loud, and the kernel drops the third.
    for (const received of [1000, 2000, 3000]) {
      await sendFrom(theirs, ['fe80::2%lan1'], 'fe80::1%lan1', 1000)
      await eventually(async () => (await inputsOf(daemon))[0]).toMatchObject({ received })
    }
    await sendFrom(theirs, ['fe80::2%lan2'], 'fe80::1%lan2', 50)
    await sendFrom(theirs, ['fe80::2%lan2'], 'ff02::1%lan2', 1)
    await eventually(() => inputsOf(daemon)).toMatchObject([
      { received: 3051, passed: 151, kernel_blocked: expect.toSatisfy((count) => count > 0) },
      { udp_path: 'batched' },
      { name: 'http' },
    ])
    expect(linesOf(`${daemon.cwd}/kept.log`).map((line) => JSON.parse(line).source)).toEqual([
      ...Array(100).fill('fe80::2%lan1'),
      ...Array(51).fill('fe80::2%lan2'),
    ])
  })

  test('if the kernel has little memory for programs, fewer senders are isolated and nothing is lost', async (test) => {
    const ours = await host()
    const allow = (bytes) =>
      ours.attempt(process.execPath, ['-e', `fs.writeFileSync('/proc/sys/net/core/optmem_max', '${bytes}')`])
    // Before Linux 6.8, a namespace does not have this setting.
    if ((await allow(4096)).status !== 0) test.skip()
    const addresses = times(60, (index) => `2001:db8::${index + 1}`)
    await ours.run('ip -batch -', addresses.map((address) => `address add ${address}/128 dev lo nodad\n`).join(''))
    const config = { inputs: [{ syslog: { listen: 'udp://[::1]:514' } }], checks: [limit(10)] }
    const daemon = await serveOn(ours, config)
    // The first round gets the senders banned, and the second makes them loud.
    for (const received of [6000, 12_000]) {
      await sendFrom(ours, addresses, '::1', 100)
      await eventually(async () => (await inputsOf(daemon))[0]).toMatchObject({ received, passed: 60 * 9 })
    }
    await daemon.shows('stderr', 'loud senders can be isolated, because setsockopt failed')

    await allow(64)
    const starved = await serveOn(ours, { inputs: [{ syslog: { listen: 'udp://[::1]:515' } }] })
    expect((await inputsOf(starved))[0]).toMatchObject({
      udp_path: 'plain',
      udp_path_reason: expect.stringContaining('setsockopt failed'),
    })
  })
})
