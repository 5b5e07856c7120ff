import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { folderWith } from '../support/command.js'
import { KEPT, limit, serve, UDP_PATHS } from '../support/daemon.js'
import { background, eventually, runProgram, udpSender } from '../support/peers.js'
import { have } from '../support/programs.js'

const OID = '1.3.6.1.4.1.32473.9'
const ODD_VALUES = ['o 0.0', 'u 4294967295', 'C 18446744073709551615', 's ', 'a 192.0.2.1', 't 0'].flatMap(
  (value, index) => [`${OID}.4.${index}`, ...value.split(' ')],
)
const VALUES = [`${OID}.1`, 's', 'café', `${OID}.2`, 'i', '-5', `${OID}.3`, 'x', '00FF', ...ODD_VALUES]
const listen = 'udp://127.0.0.1:0'
const users = [
  { name: 'ops', auth_protocol: 'sha256', auth_password: 'auth-secret', priv_password: { env: 'PRIV' } },
  { name: 'old', auth_protocol: 'md5', auth_password: 'auth-secret' },
]
const OPS = '-v 3 -u ops -l authPriv -a SHA-256 -A auth-secret -x AES -X priv-secret'

/** Net-SNMP with no config of this machine's, and no MIBs. */
const isolated = (cwd) => ({
  env: { ...process.env, MIBS: '', SNMPCONFPATH: cwd, SNMP_PERSISTENT_DIR: join(cwd, 'snmp') },
})

function send(program, { cwd, ports }, options, from = '127.0.0.1') {
  const head = options.includes('-v 1') ? [OID, '192.0.2.7', '6', '3', '42'] : ['42', OID]
  return runProgram(
    program,
    [...options.split(' '), '-r', '0', '-t', '2', `--clientaddr=${from}`, `127.0.0.1:${ports[0]}`, ...head, ...VALUES],
    isolated(cwd),
  )
}

const traps = (daemon) => daemon.lines().map((line) => JSON.parse(line))

describe.runIf(have('snmptrap', 'snmpinform')).each(UDP_PATHS)('with Net-SNMP, on the $path path', ({ udp_path }) => {
  const guarded = (more) =>
    serve(
      { inputs: [{ snmp: { listen, udp_path, communities: ['s3cret'], users } }], outputs: KEPT, ...more },
      { env: { ...process.env, PRIV: 'priv-secret' } },
    )

  test('traps of every version and informs are taken, and informs are acknowledged', async () => {
    const daemon = await guarded()
    const ways = [
      ['snmptrap', '-v 1 -c s3cret', { version: '1', oid: `${OID}.0.3`, agent: '192.0.2.7' }],
      ['snmptrap', '-v 2c -c s3cret', { version: '2c', type: 'trap', oid: OID }],
      ['snmptrap', OPS, { version: '3', user: 'ops' }],
      ['snmptrap', '-v 3 -u old -l authNoPriv -a MD5 -A auth-secret', { user: 'old' }],
      ['snmpinform', '-v 2c -c s3cret', { type: 'inform' }],
      ['snmpinform', OPS, { type: 'inform', user: 'ops' }],
    ]
    for (const [program, options] of ways)
      expect(await send(program, daemon, options), options).toMatchObject({ status: 0 })
    const varbinds = { [`${OID}.1`]: 'café', [`${OID}.2`]: -5, [`${OID}.3`]: '0x00ff' }
    await eventually(() => traps(daemon)).toMatchObject(
      ways.map(([, , trap]) => ({ source: '127.0.0.1', uptime: 42, varbinds, ...trap })),
    )
    expect(await daemon.pipeline()).toMatchObject({ received: 6, refused: 0 })
    expect(daemon.lines().join()).not.toContain('s3cret')
  })

  test('wrong credentials are refused, get no acknowledgement, and count against nobody', async () => {
    const daemon = await guarded({ checks: [limit(2)] })
    const wrong = [
      '-v 2c -c public',
      '-v 1 -c public',
      OPS.replace('auth-secret', 'wrong-secret'),
      OPS.replace('ops', 'eve'),
      '-v 3 -u ops -l noAuthNoPriv',
    ]
    for (const options of wrong) await send('snmptrap', daemon, options)
    expect((await send('snmpinform', daemon, '-v 2c -c public')).status).toBe(1)
    await send('snmptrap', daemon, '-v 2c -c s3cret')
    await eventually(daemon.pipeline).toMatchObject({ refused: 6, passed: 1, dropped: 0 })
  })

  test("a banned device's informs are dropped, and still acknowledged", async () => {
    const daemon = await guarded({ checks: [limit(1)] })
    expect((await send('snmpinform', daemon, '-v 2c -c s3cret')).status).toBe(0)
    expect(await daemon.pipeline()).toMatchObject({ dropped: 1, passed: 0 })
  })

  test('a packet that is cut short is counted, towards a storm too, and the next trap is taken', async () => {
    const catcher = createSocket('udp4')
    await once(catcher.bind(0, '127.0.0.1'), 'listening')
    const caught = once(catcher, 'message')
    await send('snmptrap', { cwd: folderWith(), ports: [catcher.address().port] }, '-v 2c -c any')
    const [packet] = await caught
    catcher.close()

    const daemon = await serve({
      inputs: [{ snmp: { listen, udp_path } }],
      checks: [limit(packet.length)],
      outputs: KEPT,
    })
    await (await udpSender(daemon.ports[0], '127.0.0.2'))(
      ...Array.from(packet, (_, length) => packet.subarray(0, length)),
    )
    await (await udpSender(daemon.ports[0], '127.0.0.3'))(packet)
    await eventually(daemon.pipeline).toMatchObject({ refused: packet.length - 1, dropped: 1, passed: 1 })
    await eventually(() => traps(daemon)).toMatchObject([{ source: '127.0.0.3', oid: OID }])
  })

  test.runIf(have('snmptrapd'))(
    'snmptrapd receives what we forward, with the origin, and so does a daemon that has us as its relay',
    async () => {
      const cwd = folderWith()
      const port = await freePort()
      writeFileSync(join(cwd, 'trapd'), 'authCommunity log onward\n')
      const trapd = background(
        'snmptrapd',
        ['-f', '-Lo', '-On', '-C', '-c', join(cwd, 'trapd'), '-n', `udp:127.0.0.1:${port}`],
        isolated(cwd),
      )
      await eventually(() => trapd.output).toContain('NET-SNMP version')
      const second = await serve({ inputs: [{ snmp: { listen, udp_path, relays: ['127.0.0.1'] } }], outputs: KEPT })
      const daemon = await guarded({
        outputs: [port, second.ports[0]].map((to) => ({ snmp: { to, community: 'onward' } })),
      })

      await send('snmptrap', daemon, '-v 1 -c s3cret', '127.0.0.5')
      await send('snmptrap', daemon, OPS, '127.0.0.6')
      await eventually(() => trapd.output.match(/(?<=1\.3\.6\.1\.6\.3\.18\.1\.3\.0 = IpAddress: )\S+/g)).toEqual([
        '127.0.0.5',
        '127.0.0.6',
      ])
      for (const part of [`OID: .${OID}.0.3`, `.${OID}.2 = INTEGER: -5`, 'Timeticks: (42)'])
        expect(trapd.output).toContain(part)
      const odd = ['0.0', 4294967295, '18446744073709551615', '', '192.0.2.1', 0]
      await eventually(() => odd.map((_, index) => traps(second)[1]?.varbinds[`${OID}.4.${index}`])).toEqual(odd)
      await eventually(() => traps(second)).toMatchObject([{ source: '127.0.0.5' }, { source: '127.0.0.6', oid: OID }])
    },
  )
})
