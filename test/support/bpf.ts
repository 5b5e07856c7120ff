import { Program } from '../../src/io/udp/bpf.js'

const [IP_HEADER, FACTS] = [-0x100000, -0x1000]

function ipHeaderOf({ words }) {
  const header = Buffer.alloc(40)
  header[0] = words.length === 1 ? 0x45 : 0x60
  for (const [index, word] of words.entries()) header.writeUInt32BE(word, (words.length === 1 ? 12 : 8) + 4 * index)
  return header
}

/**
 * Runs a classic BPF program on `data`, decoding each instruction by its bit fields. A load past the end throws,
 * because the kernel would drop the datagram.
 */
export function runBpf(program, data, { from = { words: [1], zone: 0 }, random = 0, packetType = 0 } = {}) {
  const facts = { 4: packetType, 8: from.zone, 56: random }
  const load = (at, bytes) => {
    if (at >= 0) return data.readUIntBE(at, bytes)
    return at >= FACTS ? facts[at - FACTS] : ipHeaderOf(from).readUIntBE(at - IP_HEADER, bytes)
  }
  const memory = []
  let [a, x] = [0, 0]
  for (let at = 0; ; at += 8) {
    const [code, k] = [program.readUInt16LE(at), program.readUInt32LE(at + 4)]
    const [kind, operand, bytes] = [code & 7, code & 8 ? x : k, [4, 2, 1][(code >> 3) & 3]]
    if (kind <= 1) {
      const modes = [() => k, () => load(k | 0, bytes), () => load(x + k, bytes), () => memory[k], () => data.length]
      const value = modes[code >> 5]()
      if (value === undefined) throw new Error(`instruction ${at / 8} loads nothing`)
      if (kind === 0) a = value
      else x = value
    } else if (kind <= 3) {
      memory[k] = kind === 2 ? a : x
    } else if (kind === 4) {
      const results = { 0: a + operand, 1: a - operand, 2: Math.imul(a, operand), 5: a & operand, 7: a >>> operand }
      a = { ...results, 10: a ^ operand }[code >> 4] >>> 0
    } else if (kind === 5) {
      const holds = [undefined, a === operand, a > operand, a >= operand][code >> 4]
      at += 8 * (code === 5 ? k : program[at + (holds ? 2 : 3)])
    } else if (kind === 6) {
      return code & 0x10 ? a : k
    } else if (code & 0x80) {
      a = x
    } else {
      x = a
    }
  }
}

/** Returns a function that gives the severity which the code finds in a payload, or undefined if it must be read. */
export function severityReader(severityCode, offset) {
  const [program, mustRead] = [new Program(), Symbol('mustRead')]
  severityCode(program, offset, mustRead)
  const code = program.op('ret a').label(mustRead).op('ret #k', 99).assemble()
  return (payload) => {
    const severity = runBpf(code, Buffer.concat([Buffer.alloc(offset), payload]))
    return severity === 99 ? undefined : severity
  }
}
