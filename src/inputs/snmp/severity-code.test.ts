import fc from 'fast-check'
import { expect, test } from 'vitest'
import { severityReader } from '../../../test/support/bpf.js'
import { readEnvelope } from '../../formats/snmp/envelope.js'
import { trapSeverityCode } from './severity-code.js'

const COMMUNITIES = ['public', 'publi', 'café', 'x'.repeat(200)]

/** A BER element whose length takes `extra` further bytes, or as many as it needs. */
function element(tag, content, extra = 0) {
  const bytes = Math.max(extra, content.length > 255 ? 2 : content.length > 127 ? 1 : 0)
  const length = Buffer.alloc(bytes)
  if (bytes > 0) length.writeUIntBE(content.length, 0, bytes)
  return Buffer.concat([Buffer.of(tag, bytes > 0 ? 0x80 + bytes : content.length), length, content])
}

const parts = fc.record({
  version: fc.constantFrom(0, 1, 1, 2, 3),
  community: fc.constantFrom(...COMMUNITIES, '', 'publik', 'qublic', 'public2'),
  pdu: fc.constantFrom(0xa0, 0xa4, 0xa6, 0xa7, 0xa7),
  size: fc.integer({ min: 11, max: 400 }),
  extras: fc.array(fc.nat(2), { minLength: 4, maxLength: 4 }),
})

function packetOf({ version, community, pdu, size, extras }) {
  const content = [
    element(0x02, Buffer.of(version), extras[0]),
    element(0x04, Buffer.from(community), extras[1]),
    element(pdu, Buffer.alloc(size), extras[2]),
  ]
  return element(0x30, Buffer.concat(content), extras[3])
}

const CASES = [0, 8].flatMap((offset) => [COMMUNITIES, [], undefined].map((accepted) => [offset, accepted] as const))

test.each(CASES)('the kernel recognises exactly the traps that are accepted (%#)', (offset, accepted) => {
  const inKernel = severityReader(trapSeverityCode(accepted), offset)
  fc.assert(
    fc.property(parts, (given) => {
      const isTrap = given.version <= 1 && [0xa4, 0xa7].includes(given.pdu)
      const known = accepted?.includes(given.community) ?? true
      expect(inKernel(packetOf(given))).toBe(isTrap && known ? 7 : undefined)
    }),
  )
})

test.each(CASES)('a damaged packet is dropped only if the input would count it as a trap (%#)', (offset, accepted) => {
  const inKernel = severityReader(trapSeverityCode(accepted), offset)
  fc.assert(
    fc.property(parts, fc.nat(255), (given, byte) => {
      const whole = packetOf(given)
      const cut = Array.from(whole, (_, length) => whole.subarray(0, length)).filter(
        (_, at) => at < 30 || at % 50 === 0,
      )
      const changed = Array.from({ length: 20 }, (_, at) => Buffer.from(whole).fill(byte, at, at + 1))
      const wrong = [...cut, whole.subarray(0, -1), ...changed].filter((packet) => {
        const envelope = readEnvelope(packet)
        const counted = envelope?.isTrap && (accepted?.includes(String(envelope.community)) ?? true)
        return inKernel(packet) !== undefined && !counted
      })
      expect(wrong).toEqual([])
    }),
  )
})
