import { Program } from './bpf.js'
import type { SeverityCode } from './listener.js'

const SHARED_BITS = 4
/** The first sockets of a group. Every sender that is not loud is hashed to one of them. */
export const SHARED_SOCKETS = 2 ** SHARED_BITS
/** A drop socket lets one in this many datagrams through, so that `why` can show what a blocked device sends. */
export const SAMPLE_ONE_IN = 64

// Loads from these offsets read the IP header and facts about the packet. See linux/filter.h.
const IP_HEADER = -0x100000
const [PACKET_TYPE, INTERFACE, RANDOM] = [-0x1000 + 4, -0x1000 + 8, -0x1000 + 56]
const PACKET_HOST = 0
/** A socket's filter sees the UDP header, whereas a steering program starts at the payload. */
const UDP_HEADER_BYTES = 8
const WHOLE_PACKET = 0xffffffff

// The scratch slots of the steering program. Those below 8 belong to the severity code.
const [ADDRESS, KEY, ROUTE] = [8, 12, 13]
// A route is packed into one word: the socket, the drop socket or 0, and the first severity to drop.
const [INDEX_MASK, DROP_SHIFT, SEVERITY_SHIFT] = [0xfff, 12, 24]
const ROUTES_IN_A_LEAF = 8

export interface Address {
  /** The address as unsigned big-endian words: one for IPv4, and four for IPv6. */
  readonly words: readonly number[]
  /** The interface index of a link-local address, or 0. */
  readonly zone: number
}

/** Where one address's datagrams go. The numbers are the indexes of sockets, in the order in which they were bound. */
export interface Route {
  readonly address: Address
  readonly socket: number
  readonly drop?: { readonly socket: number; readonly fromSeverity: number } | undefined
}

/**
 * Returns the shared socket that the steering program picks for an address. `seed` must be odd. The lowest bits are
 * added and not hashed, so that the devices of a subnet are spread evenly.
 */
export function sharedSocketOf(address: Address, seed: number): number {
  const key = keyOf(address)
  return (key + (Math.imul(key >>> SHARED_BITS, seed) >>> (32 - SHARED_BITS))) % SHARED_SOCKETS
}

/** Builds the program that picks a socket of the group for each datagram. */
export function steeringProgram(routes: readonly Route[], seed: number, severityCode?: SeverityCode): Buffer {
  const [ipv6, found, unlisted, read] = [Symbol('ipv6'), Symbol('found'), Symbol('unlisted'), Symbol('read')]
  const program = new Program()
  const search = (words: number): void => {
    const listed = routes.filter(({ address }) => address.words.length === words)
    const sorted = listed.sort((a, b) => keyOf(a.address) - keyOf(b.address))
    searchTree(program.op('st M[k]', KEY), sorted, found, unlisted)
  }

  // A dual-stack socket gets both versions of IP.
  program.op('ldb [k]', IP_HEADER).op('rsh #k', 4).jumpIf('==', 6, ipv6)
  program.op('ld [k]', IP_HEADER + 12)
  search(1)
  program.label(ipv6).op('ld #k', 0)
  for (let word = 0; word < 4; word++) {
    program.op('tax').op('ld [k]', IP_HEADER + 8 + 4 * word)
    program.op('st M[k]', ADDRESS + word).op('xor x')
  }
  search(4)

  program.label(unlisted).op('ld M[k]', KEY).op('tax').op('rsh #k', SHARED_BITS).op('mul #k', seed)
  program.op('rsh #k', 32 - SHARED_BITS).op('add x')
  program.op('and #k', SHARED_SOCKETS - 1).op('ret a')

  program.label(found).op('stx M[k]', ROUTE)
  if (severityCode && routes.some(({ drop }) => drop)) {
    program.op('txa').jumpIf('<=', INDEX_MASK, read)
    severityCode(program, 0, read)
    program.op('tax').op('ld M[k]', ROUTE).op('rsh #k', SEVERITY_SHIFT).jumpIf('>', 'x', read)
    program.op('ld M[k]', ROUTE).op('rsh #k', DROP_SHIFT).op('and #k', INDEX_MASK).op('ret a')
  }
  return program.label(read).op('ld M[k]', ROUTE).op('and #k', INDEX_MASK).op('ret a').assemble()
}

/**
 * Builds the filter of a drop socket. It tests the severity again, because the kernel steers a train of datagrams (UDP
 * segmentation offload) by its first one, and only then splits it. Broadcasts reach every socket, and must not count.
 */
export function dropFilter(fromSeverity: number, severityCode: SeverityCode): Buffer {
  const read = Symbol('read')
  const program = new Program().op('ld [k]', PACKET_TYPE).jumpIf('!=', PACKET_HOST, read)
  severityCode(program, UDP_HEADER_BYTES, read)
  program.jumpIf('<', fromSeverity, read)
  program.op('ld [k]', RANDOM).jumpIf('<', 2 ** 32 / SAMPLE_ONE_IN, read)
  return program.op('ret #k', 0).label(read).op('ret #k', WHOLE_PACKET).assemble()
}

function keyOf({ words }: Address): number {
  return words.reduce((key, word) => key ^ word) >>> 0
}

/** Appends a binary search for the key in A, among routes that are sorted by key. A match leaves its route in X. */
function searchTree(program: Program, routes: readonly Route[], found: symbol, unlisted: symbol): void {
  const middle = routes[routes.length >> 1]
  const pivot = middle && routes.length > ROUTES_IN_A_LEAF ? keyOf(middle.address) : 0
  // IPv6 addresses can have equal keys, and those must stay in one leaf.
  const split = routes.findIndex(({ address }) => keyOf(address) >= pivot)
  if (split > 0) {
    const upper = Symbol('upper')
    searchTree(program.jumpIf('>=', pivot, upper), routes.slice(0, split), found, unlisted)
    searchTree(program.label(upper), routes.slice(split), found, unlisted)
    return
  }
  for (const { address, socket, drop } of routes) {
    const next = Symbol('next')
    for (const [index, word] of address.words.entries()) {
      if (address.words.length > 1) program.op('ld M[k]', ADDRESS + index)
      program.jumpIf('!=', word, next)
    }
    if (address.zone !== 0) program.op('ld [k]', INTERFACE).jumpIf('!=', address.zone, next)
    const packed = socket | (drop ? (drop.socket << DROP_SHIFT) | (drop.fromSeverity << SEVERITY_SHIFT) : 0)
    program.op('ldx #k', packed).jump(found).label(next)
  }
  program.jump(unlisted)
}
