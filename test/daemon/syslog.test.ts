import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { folderWith } from '../support/command.js'
import { KEPT, limit, linesOf, serve, TCP, UDP, UDP_PATHS } from '../support/daemon.js'
import { times } from '../support/logs.js'
import {
  certificate,
  closeOf,
  eventually,
  rsyslog,
  runProgram,
  tcpSender,
  udpSender,
  webReceiver,
} from '../support/peers.js'
import { have } from '../support/programs.js'

const EVENTS = [{ file: { path: 'kept.log', format: 'json' } }]
const events = (daemon) => daemon.lines().map((line) => JSON.parse(line))

describe.each(UDP_PATHS)('on the $path path', ({ path, udp_path }) => {
  const OVER_UDP = { syslog: { ...UDP.syslog, udp_path } }

  test('one device storms: the others lose nothing, the alarm opens and closes once, and the counts add up', async () => {
    const hook = await webReceiver()
    const daemon = await serve({
      inputs: [OVER_UDP],
      checks: [
        {
          storm: {
            storm_policy: 'A',
            storm_threshold: 300,
            storm_round_duration: '2s',
            storm_threshold_reduction: 0.1,
            react: 'immediate',
          },
        },
      ],
      outputs: KEPT,
      notices: [{ webhook: { url: hook.url } }],
    })
    const [loud, ...quiet] = await Promise.all(
      [2, 3, 4, 5].map((host) => udpSender(daemon.ports[0], `127.0.0.${host}`)),
    )
    for (let round = 0; round < 100; round++) {
      await loud(...times(150, () => '<14>link flapped'))
      for (const [index, send] of quiet.entries()) await send(`<14>quiet ${index} number ${round}`)
      // Paced by the daemon, so that the outcome does not hang on the size of the kernel's buffer.
      await eventually(async () => (await daemon.pipeline()).received).toBe((round + 1) * 153)
    }
    const notices = () => hook.taken.map(({ body }) => JSON.parse(body))
    await eventually(() => notices().map(({ type }) => type)).toEqual([
      'banned',
      'alarm-raised',
      'unbanned',
      'alarm-closed',
    ])

    const { received, passed, dropped, refused, inputs, outputs } = await daemon.pipeline()
    expect([received, passed + dropped, refused, inputs[0].kernel_drops]).toEqual([15_300, 15_300, 0, 0])
    expect(inputs[0].udp_path).toBe(path)
    expect(passed).toBeLessThanOrEqual(300 + 600)
    expect(outputs).toMatchObject([{ sent: passed, lost: 0, queued: 0 }])
    expect(notices()[2]).toMatchObject({
      source: '127.0.0.2',
      pipeline: 'default',
      dropped,
      samples: Array(3).fill('<14>link flapped'),
    })
    expect(daemon.lines().filter((line) => line.includes('quiet'))).toEqual(
      times(100, (round) => times(3, (index) => `<14>quiet ${index} number ${round}`)).flat(),
    )
  })

  test.runIf(have('logger'))('logger is heard over UDP and TCP, in both framings, in IPv4 and IPv6', async () => {
    const v6 = ['udp', 'tcp'].map((scheme) => ({ syslog: { listen: `${scheme}://[::1]:0`, udp_path } }))
    const daemon = await serve({ inputs: [OVER_UDP, TCP, ...v6], outputs: EVENTS })
    const ways = [
      ['127.0.0.1', 0, '--udp', '--rfc3164'],
      ['127.0.0.1', 1, '--tcp', '--rfc5424'],
      ['127.0.0.1', 1, '--tcp', '--octet-count'],
      ['::1', 2, '--udp'],
      ['::1', 3, '--tcp', '--octet-count', '--rfc3164'],
    ]
    for (const [index, [host, input, ...flags]] of ways.entries()) {
      await runProgram('logger', ['-n', host, '-P', daemon.ports[input], '-t', 'app', '-p', 'local3.err', ...flags], {
        input: 'café\ntwo\n',
      })
      await eventually(daemon.lines).toHaveLength(2 * index + 2)
    }
    const expected = ways.flatMap(([source]) =>
      ['café', 'two'].map((message) => ({ source, meta: { program: 'app', facility: 19, severity: 3, message } })),
    )
    expect(events(daemon)).toMatchObject(expected)
  })

  test('what is not syslog passes as it came, and cannot forge a line', async () => {
    const daemon = await serve({ inputs: [OVER_UDP], outputs: KEPT })
    const cisco = '<187>52: *Mar  3 10:00:01.120: %LINK-3-UPDOWN: up'
    await (await udpSender(daemon.ports[0]))(cisco, '<13 never closed', '\n', '<13>one\n<13>forged\n\0')
    await eventually(daemon.lines).toEqual([cisco, '<13 never closed', '<13>one#012<13>forged'])
    expect(await daemon.pipeline()).toMatchObject({ received: 4, passed: 3, refused: 1 })
  })

  test('a sender is its address, whatever it claims, unless it is a relay', async () => {
    const daemon = await serve({ inputs: [{ syslog: { ...OVER_UDP.syslog, relays: ['127.0.0.9'] } }], outputs: EVENTS })
    const claims = [
      '<13>Mar  3 10:00:00 core1 app: hi',
      '<13>1 - core1 app - - [origin ip="192.0.2.1"] hi',
      '<13>no name',
    ]
    for (const from of ['127.0.0.8', '127.0.0.9']) await (await udpSender(daemon.ports[0], from))(...claims)
    await eventually(() => events(daemon).map(({ source }) => source)).toEqual([
      ...Array(3).fill('127.0.0.8'),
      'core1',
      '192.0.2.1',
      '127.0.0.9',
    ])
  })

  test('a message stamped in another zone is counted at its arrival, with a warning', async () => {
    const daemon = await serve({ inputs: [OVER_UDP], checks: [limit(2)], outputs: KEPT })
    const stamped = (hours) => `<13>1 ${new Date(Date.now() + hours * 3_600_000).toISOString()} sw1 app - - - hi`
    await (await udpSender(daemon.ports[0]))(stamped(2), stamped(5))
    await daemon.shows('stderr', '127.0.0.1 stamps its messages 2h after they arrive')
    await eventually(daemon.banned).toEqual(['127.0.0.1'])
  })

  test.runIf(process.platform === 'linux')("the kernel's drops are counted, so that nothing vanishes", async () => {
    const daemon = await serve({ inputs: [OVER_UDP], checks: [limit(1)] })
    const send = await udpSender(daemon.ports[0])
    daemon.child.kill('SIGSTOP')
    await send(...Array(1000).fill('x'.repeat(60_000)))
    daemon.child.kill('SIGCONT')
    const input = async () => (await daemon.pipeline()).inputs[0]
    await eventually(() => input().then(({ received, kernel_drops }) => received + kernel_drops)).toBe(1000)
    expect((await input()).kernel_drops).toBeGreaterThan(0)
  })

  test.runIf(have('rsyslogd', 'rsyslog/ossl', 'logger', 'openssl'))(
    'rsyslog sends to us over UDP, TCP and TLS, as a relay',
    async () => {
      const cwd = folderWith()
      certificate(cwd, 'server')
      certificate(cwd, 'client')
      const tls = {
        syslog: { listen: 'tls://127.0.0.1:0', tls: { cert: 'server.crt', key: 'server.key', ca: 'client.crt' } },
      }
      const inputs = [OVER_UDP, TCP, TCP, tls].map(({ syslog }) => ({ syslog: { ...syslog, relays: ['127.0.0.1'] } }))
      const daemon = await serve({ inputs, outputs: EVENTS }, { cwd })
      const ways = [
        'protocol="udp"',
        'protocol="tcp"',
        'protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"',
        'protocol="tcp" StreamDriver="ossl" StreamDriverMode="1" StreamDriverAuthMode="x509/certvalid"',
      ]
      rsyslog(cwd, [
        `global(localHostname="web1" defaultNetstreamDriverCAFile="${cwd}/server.crt" defaultNetstreamDriverCertFile="${cwd}/client.crt" defaultNetstreamDriverKeyFile="${cwd}/client.key")`,
        'module(load="imuxsock" SysSock.Use="off")',
        `input(type="imuxsock" Socket="${cwd}/socket")`,
        ...ways.map(
          (way, index) => `local3.* action(type="omfwd" target="127.0.0.1" port="${daemon.ports[index]}" ${way})`,
        ),
      ])
      await eventually(() => existsSync(join(cwd, 'socket'))).toBe(true)
      await runProgram('logger', ['-u', join(cwd, 'socket'), '-p', 'local3.info', '-t', 'app', 'hello'])
      await eventually(() => events(daemon)).toMatchObject(
        Array(4).fill({ source: 'web1', meta: { program: 'app', peer: '127.0.0.1' } }),
      )

      // Without a certificate, a sender is not heard.
      await runProgram('openssl', ['s_client', '-quiet', '-connect', `127.0.0.1:${daemon.ports[3]}`], {
        input: '<13>stranger\n',
      })
      await eventually(daemon.pipeline).toMatchObject({ passed: 4, refused: 1 })
    },
  )
})

test('an absurd frame length closes that connection alone, and is counted', async () => {
  const daemon = await serve({ inputs: [TCP], outputs: KEPT })
  const [bad, good] = [await tcpSender(daemon.ports[0]), await tcpSender(daemon.ports[0])]
  bad.write('999999999 <13>x')
  await closeOf(bad)
  good.write('<13>a\n<13>b\n')
  await eventually(daemon.lines).toEqual(['<13>a', '<13>b'])
  expect(await daemon.pipeline()).toMatchObject({ received: 3, refused: 1 })
})

test('connections are limited for each peer and in all, and idle ones are closed', async () => {
  const daemon = await serve({
    inputs: [{ syslog: { ...TCP.syslog, max_connections: 2, max_connections_per_peer: 1, idle_timeout: '2s' } }],
    outputs: KEPT,
  })
  const open = (host) => tcpSender(daemon.ports[0], `127.0.0.${host}`)
  const first = await open(2)
  await closeOf(await open(2))
  const other = await open(3)
  await closeOf(await open(4))
  expect([first.closed, other.closed, (await daemon.pipeline()).refused]).toEqual([false, false, 2])
  await eventually(() => [first.closed, other.closed]).toEqual([true, true])
})

test.runIf(have('rsyslogd', 'rsyslog/ossl', 'openssl'))(
  'rsyslog receives from us over UDP, TCP and TLS, and can tell the origin',
  async () => {
    const cwd = folderWith()
    certificate(cwd, 'server')
    const [plain, secure] = [await freePort(), await freePort()]
    rsyslog(cwd, [
      `global(defaultNetstreamDriverCAFile="${cwd}/server.crt" defaultNetstreamDriverCertFile="${cwd}/server.crt" defaultNetstreamDriverKeyFile="${cwd}/server.key")`,
      'module(load="imudp")',
      'module(load="imtcp")',
      `input(type="imudp" address="127.0.0.1" port="${plain}")`,
      `input(type="imtcp" address="127.0.0.1" port="${plain}")`,
      `input(type="imtcp" address="127.0.0.1" port="${secure}" StreamDriver.Name="ossl" StreamDriver.Mode="1" StreamDriver.AuthMode="anon")`,
      'template(name="t" type="string" string="%pri%|%hostname%|%app-name%|%procid%|%structured-data%|%msg%\\n")',
      `local3.* action(type="omfile" file="${cwd}/got" template="t")`,
    ])
    await eventually(() => Promise.all([plain, secure].map(accepts))).toEqual([true, true])
    const outputs = [
      { to: `udp://127.0.0.1:${plain}` },
      { to: `tcp://127.0.0.1:${plain}`, hostname: 'source' },
      { to: `tls://127.0.0.1:${secure}`, tls: { ca: 'server.crt' } },
    ]
    const daemon = await serve({ inputs: [UDP], outputs: outputs.map((syslog) => ({ syslog })) }, { cwd })
    await (await udpSender(daemon.ports[0], '127.0.0.8'))('<156>Mar  3 10:00:00 core1 app[7]: café down')
    await eventually(() => linesOf(join(cwd, 'got')).sort()).toEqual(
      ['127.0.0.8', 'core1', 'core1'].map((host) => `156|${host}|app|7|[origin ip="127.0.0.8"]|café down`),
    )
  },
)
