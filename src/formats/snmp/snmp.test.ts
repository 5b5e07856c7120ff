import fc from 'fast-check'
import { expect, test } from 'vitest'
import { TrapDecoder } from './decoder.js'
import { pduOfDiscovery, readEnvelope } from './envelope.js'
import { InMemorySocket, snmp } from './library.js'
import { TrapMessage } from './message.js'
import { trapWriter } from './trap.js'

const OID = '1.3.6.1.4.1.32473.9'
const write = trapWriter('public')
const PACKET = write({ oid: OID, uptime: 7, varbinds: [{ oid: `${OID}.1`, type: 4, value: 'text' }] }, '2001:db8::7')
const decode = (packet, credentials) =>
  new TrapDecoder({ communities: [], users: [], ...credentials }).decode(packet, readEnvelope(packet))

test('an IPv6 origin survives forwarding, and is believed only of a relay', () => {
  const sources = [true, false].map((relayed) => new TrapMessage(() => decode(PACKET), '127.0.0.1', relayed).source)
  expect(sources).toEqual(['2001:db8::7', '127.0.0.1'])
})

test('a damaged packet is a trap or has a fault, and throws nowhere', () => {
  const changes = fc.array(fc.tuple(fc.nat(PACKET.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 })
  fc.assert(
    fc.property(changes, (list) => {
      const packet = Buffer.from(PACKET)
      for (const [at, byte] of list) packet[at] = byte
      const message = new TrapMessage(() => decode(packet), '127.0.0.1', false)
      expect(JSON.parse(message.data)).toHaveProperty(message.fault === undefined ? 'oid' : 'fault')
      if (message.trap) write(message.trap, message.source)
    }),
  )
})

test('the nameless user of discovery cannot send a trap past the credentials', () => {
  const socket = new InMemorySocket()
  snmp
    .createV3Session('127.0.0.1', { name: '', level: 1 }, { dgramModule: socket.module })
    .trap(OID, [], {}, () => undefined)
  expect(decode(socket.sent[0]).trap).toMatchObject({ oid: OID })
  expect(decode(socket.sent[0], { communities: ['secret'] })).toEqual({ fault: 'it names no user' })
})

test("keys are localised as in RFC 3414's own example", () => {
  const engine = Buffer.from('000000000000000000000002', 'hex')
  expect(snmp.Authentication.passwordToKey(snmp.AuthProtocols.sha, 'maplesyrup', engine).toString('hex')).toBe(
    '6695febc9288e36282235fc7151f128497b38f3f',
  )
})

test.each([0xa0, 0xa6])('a sender may ask for our engine with the PDU %d', (tag) => {
  const socket = new InMemorySocket()
  const session = snmp.createV3Session('127.0.0.1', { name: 'ops', level: 1 }, { dgramModule: socket.module })
  session.inform(OID, [], {}, () => undefined)
  session.cancelRequests(new Error('done'))
  const [probe] = socket.sent
  probe[pduOfDiscovery(probe)] = tag
  const { answer, fault } = decode(probe, { users: [{ name: 'ops' }], engine_id: '8000000001020304' })
  expect([answer.toString('hex'), fault]).toEqual([expect.stringContaining('8000000001020304'), undefined])
})
