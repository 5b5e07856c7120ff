/** The instructions of classic BPF that we use, in the notation of the kernel's Documentation/networking/filter.rst. */
const OPCODES = {
  'ld #k': 0x00,
  'ld len': 0x80,
  'ld [k]': 0x20,
  'ldb [k]': 0x30,
  'ld [x+k]': 0x40,
  'ldh [x+k]': 0x48,
  'ldb [x+k]': 0x50,
  'ld M[k]': 0x60,
  'ldx #k': 0x01,
  'ldx M[k]': 0x61,
  'st M[k]': 0x02,
  'stx M[k]': 0x03,
  'add #k': 0x04,
  'add x': 0x0c,
  'sub #k': 0x14,
  'mul #k': 0x24,
  'and #k': 0x54,
  'rsh #k': 0x74,
  'xor x': 0xac,
  tax: 0x07,
  txa: 0x87,
  'ret #k': 0x06,
  'ret a': 0x16,
}

const [JA, JEQ, JGT, JGE, WITH_X] = [0x05, 0x15, 0x25, 0x35, 0x08]

/** The opcode of each unsigned comparison, and the outcome on which it jumps. */
const COMPARISONS = {
  '==': [JEQ, true],
  '!=': [JEQ, false],
  '>': [JGT, true],
  '<=': [JGT, false],
  '>=': [JGE, true],
  '<': [JGE, false],
} as const

export const INSTRUCTION_BYTES = 8
const LONGEST_CONDITIONAL_JUMP = 255

interface Instruction {
  readonly code: number
  readonly k: number
  readonly target?: symbol
  /** For a conditional jump, the outcome on which it jumps. */
  readonly jumpsOn?: boolean
  /** Set on a conditional jump that cannot reach its target, and so needs an unconditional jump after it. */
  far?: boolean
}

/** An assembler for classic BPF. Any symbol serves as a label, and jumps only go forward. */
export class Program {
  readonly #instructions: Instruction[] = []
  readonly #labels = new Map<symbol, number>()

  op(name: keyof typeof OPCODES, k = 0): this {
    return this.#add({ code: OPCODES[name], k })
  }

  jump(target: symbol): this {
    return this.#add({ code: JA, k: 0, target })
  }

  /** Jumps if A compares as given with a constant or with X. */
  jumpIf(comparison: keyof typeof COMPARISONS, operand: number | 'x', target: symbol): this {
    const [code, jumpsOn] = COMPARISONS[comparison]
    return this.#add(
      operand === 'x' ? { code: code | WITH_X, k: 0, target, jumpsOn } : { code, k: operand, target, jumpsOn },
    )
  }

  label(label: symbol): this {
    this.#labels.set(label, this.#instructions.length)
    return this
  }

  /** Returns the program as an array of `struct sock_filter`. */
  assemble(): Buffer {
    const positions = this.#layOut()
    const bytes = Buffer.alloc((positions.at(-1) as number) * INSTRUCTION_BYTES)
    let at = 0
    const write = (code: number, k: number, ifTrue = 0, ifFalse = 0): void => {
      at = bytes.writeUInt32LE(k >>> 0, bytes.writeUInt32LE((code | (ifTrue << 16) | (ifFalse << 24)) >>> 0, at))
    }
    for (const [index, { code, k, jumpsOn, far }] of this.#instructions.entries()) {
      const distance = this.#distance(index, positions)
      if (jumpsOn === undefined) write(code, code === JA ? distance : k)
      else if (far) write(code, k, jumpsOn ? 0 : 1, jumpsOn ? 1 : 0)
      else write(code, k, jumpsOn ? distance : 0, jumpsOn ? 0 : distance)
      if (far) write(JA, distance)
    }
    return bytes
  }

  #add(instruction: Instruction): this {
    this.#instructions.push(instruction)
    return this
  }

  /** Returns each instruction's position, and then the length. Lengthening one jump can put others out of reach. */
  #layOut(): number[] {
    const positions = [0]
    for (const { far } of this.#instructions) positions.push((positions.at(-1) as number) + (far ? 2 : 1))
    const tooFar = this.#instructions.filter(
      ({ jumpsOn, far }, index) =>
        jumpsOn !== undefined && !far && this.#distance(index, positions) > LONGEST_CONDITIONAL_JUMP,
    )
    for (const instruction of tooFar) instruction.far = true
    return tooFar.length > 0 ? this.#layOut() : positions
  }

  #distance(index: number, positions: readonly number[]): number {
    const target = this.#instructions[index]?.target
    if (!target) return 0
    const to = this.#labels.get(target) ?? -1
    if (to <= index) throw new Error(`the label "${target.description}" does not follow its jump`)
    return (positions[to] as number) - (positions[index + 1] as number)
  }
}
