import { expect } from 'vitest'
import { HashStore } from '../../src/checks/fuzzy/hash-store.js'
import { Responder } from '../../src/checks/fuzzy/io/responder.js'
import { decodeReply, encodeReply, encodeRequest } from '../../src/checks/fuzzy/protocol/wire.js'
import { TrapDecoder } from '../../src/formats/snmp/decoder.js'
import { readEnvelope } from '../../src/formats/snmp/envelope.js'
import { InMemorySocket, snmp } from '../../src/formats/snmp/library.js'
import { TrapMessage } from '../../src/formats/snmp/message.js'
import { trapWriter } from '../../src/formats/snmp/trap.js'
import { toRfc5424 } from '../../src/formats/syslog/forward.js'
import { FrameSplitter, MAX_MESSAGE_BYTES } from '../../src/formats/syslog/frames.js'
import { SyslogMessage } from '../../src/formats/syslog/message.js'
import { manualClock } from '../../src/index.js'
import { MilterSession, packet } from '../../src/inputs/milter/protocol.js'
import { decompressMail } from '../../src/inputs/rspamd/zstd.js'
import { finishAtOnce } from '../support/work-clock.js'
import { fuzz, inChunks } from './fuzzer.js'

const SYSLOG = [
  '<13>Mar  3 10:00:01 web1 sshd[7]: café is closed',
  '<165>1 2026-03-03T10:00:01.003Z web1 app 7 ID47 [a@1 b="c\\"d"][origin software="x" ip="192.0.2.7"] text',
  '<187>52: *Mar  3 10:00:01.120: %LINK-3-UPDOWN: up',
  '2026-03-03T10:00:01+01:00 gate daemon.info dnsmasq[1]: query',
]

fuzz('syslog messages', {
  seeds: SYSLOG,
  read(bytes) {
    const message = new SyslogMessage(bytes, '192.0.2.1', true)
    expect(message.data.endsWith(message.message) && message.severity < 8).toBe(true)
    const forwarded = toRfc5424(message, '192.0.2.2', 0, false)
    // Whatever it claims, the next hop takes it for the sender that we saw.
    expect(new SyslogMessage(forwarded, '192.0.2.1', true).source).toBe('192.0.2.2')
  },
})

fuzz('syslog framing', {
  seeds: [SYSLOG.join('\n'), SYSLOG.join('\0'), SYSLOG.map((text) => `${Buffer.byteLength(text)} ${text}`).join('')],
  read(bytes, below) {
    const lengths = []
    const frames = new FrameSplitter({ message: ({ length }) => lengths.push(length), refused() {} })
    if (inChunks(bytes, below).every((chunk) => frames.push(chunk))) frames.end()
    expect(lengths.filter((length) => length > MAX_MESSAGE_BYTES)).toEqual([])
    expect(lengths.reduce((sum, length) => sum + length, 0)).toBeLessThanOrEqual(bytes.length)
  },
})

const OID = '1.3.6.1.4.1.32473.9'
const VARBINDS = [
  [2, 7],
  [4, 'text'],
  [6, OID],
  [64, '192.0.2.7'],
  [67, 9],
].map(([type, value]) => ({ oid: `${OID}.${type}`, type, value }))
const socket = new InMemorySocket()
for (const session of [
  snmp.createSession('127.0.0.1', 'public', { dgramModule: socket.module }),
  snmp.createSession('127.0.0.1', 'public', { dgramModule: socket.module, version: snmp.Version2c }),
  snmp.createV3Session(
    '127.0.0.1',
    { name: 'ops', level: 1 },
    { dgramModule: socket.module, engineID: '8000000001020304' },
  ),
])
  session.trap(OID, VARBINDS, { upTime: 7 }, () => undefined)
const [decoder, writeTrap] = [new TrapDecoder({ communities: [], users: [] }), trapWriter('public')]

fuzz('SNMP', {
  seeds: socket.sent,
  read(bytes) {
    const message = new TrapMessage(() => decoder.decode(bytes, readEnvelope(bytes)), '192.0.2.1', true)
    expect(JSON.parse(message.data).peer).toBe('192.0.2.1')
    if (message.trap) writeTrap(message.trap, message.source)
  },
})

const REQUEST = { flag: 1, weight: 10, tag: 7, digest: Buffer.alloc(64, 1) }
const REQUESTS = [3, 4, 5].flatMap((version) =>
  ['check', 'add', 'delete', 'stat', 'ping'].map((command) => ({
    ...REQUEST,
    version,
    command,
    shingles: version === 3 ? undefined : Buffer.alloc(256, 2),
  })),
)
const responder = new Responder(new HashStore(manualClock(1000)), () => undefined)
responder.prepare({ allow_update: ['192.0.2.1'], keypair: [{ privkey: 'y'.repeat(52) }], encrypted_only: false })()

fuzz('the fuzzy wire', {
  seeds: [
    ...REQUESTS.map(encodeRequest),
    Buffer.concat([encodeRequest(REQUESTS[5]), Buffer.from('d\x03a.b4\x01\x02\x03\x04')]),
    Buffer.concat([Buffer.from('rsfe'), Buffer.alloc(200, 9)]),
    encodeReply(REQUESTS[5], { value: 1, flag: 1, probability: 1 }),
  ],
  read(bytes) {
    const { malformed } = responder.counts
    const reply = responder.respond(bytes, '192.0.2.1')
    if (reply === undefined) expect(responder.counts.malformed).toBe(malformed + 1)
    expect(decodeReply(bytes) === undefined).toBe(bytes.length < 84)
  },
})

fuzz('milter', {
  seeds: [
    Buffer.concat([
      Buffer.from('0000000d4f00000006000001ff001fffff', 'hex'),
      packet('D', 'Ci', '4F2A', '{auth_authen}', 'ada'),
      packet('C', 'mx.example', '4\x01\x01192.0.2.7'),
      packet('H', 'mx.example'),
      packet('M', '<a@example.com>'),
      packet('R', '<b@example.com>'),
      packet('L', 'Subject', 'Hello'),
      packet('N'),
      packet('B', 'some text\r\n'),
      packet('E'),
      packet('Q'),
    ]),
  ],
  read(bytes, below) {
    const [whole, cut] = [[bytes], inChunks(bytes, below)].map((chunks) => {
      const session = new MilterSession()
      return chunks
        .flatMap((chunk) => Array.from(session.push(chunk), (each) => `${each.source} ${each.data ?? each}`))
        .join()
    })
    expect(cut).toBe(whole)
  },
  refuses: ({ message }) => /milter protocol|cut short/.test(message),
})

fuzz('zstd', {
  // A stored block and a run; one segment.
  seeds: ['28b52ffd005828000068656c6c6f53000061', '28b52ffd200529000068656c6c6f'].map((hex) => Buffer.from(hex, 'hex')),
  read: (bytes) => expect(finishAtOnce(decompressMail(bytes)).length).toBeLessThanOrEqual(64 * 2 ** 20 + 1),
  refuses: () => true,
})
