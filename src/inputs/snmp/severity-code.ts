import { INTEGER, OCTETS, SEQUENCE, TRAP_V1, TRAP_V2 } from '../../formats/snmp/envelope.js'
import type { Program } from '../../io/udp/bpf.js'
import type { SeverityCode } from '../../io/udp/listener.js'

/** The severity of every `TrapMessage`. */
const DEBUG = 7
const VERSION_2C = 1
// The scratch slots that describe the element that was entered last.
const [TAG, LENGTH, END] = [0, 1, 2]

/**
 * Recognises in the kernel what is surely a version 1 or 2c trap with an accepted community. Everything else must be
 * read: an inform needs its answer, version 3 may be an inform, and a wrong community must not count against a device.
 * If `communities` is undefined, any community is accepted.
 */
export function trapSeverityCode(communities: readonly string[] | undefined): SeverityCode {
  return (program, offset, mustRead) => {
    const [known, isTrap] = [Symbol('known'), Symbol('isTrap')]
    program.op('ldx #k', offset)
    enter(program, mustRead).jumpIf('!=', SEQUENCE, mustRead)

    enter(program, mustRead).jumpIf('!=', INTEGER, mustRead)
    program.op('ld M[k]', LENGTH).jumpIf('!=', 1, mustRead)
    program.op('ldb [x+k]', 0).jumpIf('>', VERSION_2C, mustRead).op('ldx M[k]', END)

    enter(program, mustRead).jumpIf('!=', OCTETS, mustRead)
    for (const community of communities ?? []) jumpIfContentIs(program, Buffer.from(community), known)
    if (communities) program.jump(mustRead)
    program.label(known).op('ldx M[k]', END)

    enter(program, mustRead).jumpIf('==', TRAP_V1, isTrap).jumpIf('!=', TRAP_V2, mustRead)
    program.label(isTrap).op('ld #k', DEBUG)
  }
}

/** Moves X from a BER element to its content, and loads its tag. Jumps to `fail` unless the packet has all of it. */
function enter(program: Program, fail: symbol): Program {
  const [entered, notShort, notOneByte] = [Symbol('entered'), Symbol('notShort'), Symbol('notOneByte')]
  const skipHeader = (bytes: number): Program => program.op('st M[k]', LENGTH).op('txa').op('add #k', bytes)

  // No trap ends within four bytes of the start of any of these elements.
  program.op('ld len').jumpIf('<', 4, fail).op('sub #k', 4).jumpIf('<', 'x', fail)
  program.op('ldb [x+k]', 0).op('st M[k]', TAG)
  program.op('ldb [x+k]', 1).jumpIf('>=', 0x80, notShort)
  skipHeader(2).jump(entered)
  program.label(notShort).jumpIf('!=', 0x81, notOneByte).op('ldb [x+k]', 2)
  skipHeader(3).jump(entered)
  program.label(notOneByte).jumpIf('!=', 0x82, fail).op('ldh [x+k]', 2)
  skipHeader(4)

  const start = END + 1
  program.label(entered).op('st M[k]', start).op('ldx M[k]', LENGTH).op('add x').op('st M[k]', END)
  program.op('tax').op('ld len').jumpIf('<', 'x', fail)
  return program.op('ldx M[k]', start).op('ld M[k]', TAG)
}

function jumpIfContentIs(program: Program, content: Buffer, target: symbol): void {
  const differs = Symbol('differs')
  program.op('ld M[k]', LENGTH).jumpIf('!=', content.length, differs)
  let at = 0
  for (; at + 4 <= content.length; at += 4) program.op('ld [x+k]', at).jumpIf('!=', content.readUInt32BE(at), differs)
  for (; at < content.length; at++) program.op('ldb [x+k]', at).jumpIf('!=', content.readUInt8(at), differs)
  program.jump(target).label(differs)
}
