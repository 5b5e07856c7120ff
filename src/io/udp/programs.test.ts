import fc from 'fast-check'
import { expect, test } from 'vitest'
import { runBpf } from '../../../test/support/bpf.js'
import { Program } from './bpf.js'
import { dropFilter, SAMPLE_ONE_IN, SHARED_SOCKETS, sharedSocketOf, steeringProgram } from './programs.js'

/** The payload's only byte is its severity, and an empty payload must be read. */
const severityCode = (program, offset, mustRead) =>
  program.op('ld len').jumpIf('<=', offset, mustRead).op('ldb [k]', offset)

// Few different words make equal addresses, and IPv6 addresses with equal keys, likely.
const word = fc.oneof(fc.constantFrom(0, 1, 2 ** 31, 2 ** 32 - 1), fc.integer({ min: 0, max: 2 ** 32 - 1 }))
const address = fc.oneof(
  fc.record({ words: fc.tuple(word), zone: fc.constant(0) }),
  fc.record({ words: fc.tuple(word, word, word, word), zone: fc.constant(0) }),
  fc.record({ words: fc.tuple(fc.constant(0xfe800000), word, word, word), zone: fc.constantFrom(2, 3) }),
)
const socket = fc.integer({ min: SHARED_SOCKETS, max: 300 })
const severity = fc.nat(7)
const route = fc.record({
  address,
  socket,
  drop: fc.option(fc.record({ socket, fromSeverity: severity }), { nil: undefined }),
})
const nameOf = ({ words, zone }) => `${words} ${zone}`

test('the steering program picks the socket that a plain search of the routes picks', () => {
  const routes = fc.uniqueArray(route, { selector: (each) => nameOf(each.address), maxLength: 60, size: 'max' })
  fc.assert(
    fc.property(routes, address, fc.option(severity), fc.integer(), (list, stranger, sent, number) => {
      const seed = number | 1
      const program = steeringProgram(list, seed, severityCode)
      const elsewhere = list.flatMap(({ address }) => (address.zone ? { ...address, zone: 5 - address.zone } : []))
      const senders = [stranger, ...elsewhere, ...list.map((each) => each.address)]
      const model = (from) => {
        const found = list.find((each) => nameOf(each.address) === nameOf(from))
        if (!found) return sharedSocketOf(from, seed)
        return found.drop && sent !== null && sent >= found.drop.fromSeverity ? found.drop.socket : found.socket
      }
      const data = Buffer.from(sent === null ? [] : [sent])
      expect(senders.map((from) => runBpf(program, data, { from }))).toEqual(senders.map(model))
    }),
  )
})

test('the devices of a subnet are spread evenly over the shared sockets', () => {
  fc.assert(
    fc.property(word, fc.integer(), (base, seed) => {
      const devices = Array(SHARED_SOCKETS).fill(0)
      for (let host = 0; host < 256; host++)
        devices[sharedSocketOf({ words: [base - (base % 256) + host], zone: 0 }, seed | 1)]++
      expect(devices).toEqual(Array(SHARED_SOCKETS).fill(256 / SHARED_SOCKETS))
    }),
  )
})

test('a drop socket drops the covered severities, except for samples and broadcasts', () => {
  fc.assert(
    fc.property(severity, fc.option(severity), word, fc.nat(2), (fromSeverity, sent, random, packetType) => {
      const data = Buffer.concat([Buffer.alloc(8), Buffer.from(sent === null ? [] : [sent])])
      const kept = runBpf(dropFilter(fromSeverity, severityCode), data, { random, packetType })
      const dropped = sent !== null && sent >= fromSeverity && packetType === 0 && random >= 2 ** 32 / SAMPLE_ONE_IN
      expect(Math.min(kept, data.length)).toBe(dropped ? 0 : data.length)
    }),
  )
})

test.each([0, 254, 255, 256, 1000])('a conditional jump reaches over %i instructions', (distance) => {
  const [small, large] = [Symbol('small'), Symbol('large')]
  const program = new Program().op('ld len').jumpIf('<', 1, small).jumpIf('>', 1, large)
  for (let count = 0; count < distance; count++) program.op('add #k', 1)
  const code = program.label(small).op('ret a').label(large).op('ret #k', 9999).assemble()
  expect([0, 1, 2].map((length) => runBpf(code, Buffer.alloc(length)))).toEqual([0, 1 + distance, 9999])
})
