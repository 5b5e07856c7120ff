import { lazyPackage } from '../../lib/lazy.js'
import { causeOf } from '../../lib/system-error.js'
import { messageOf } from '../../lib/text.js'

/** The constants and struct layouts in this folder are those of 64-bit, little-endian Linux on these processors. */
const ARCHITECTURES = ['x64', 'arm64']

const SIGNATURES = {
  socket: 'int socket(int, int, int)',
  bind: 'int bind(int, void *, uint32_t)',
  getsockname: 'int getsockname(int, void *, void *)',
  setsockopt: 'int setsockopt(int, int, int, void *, uint32_t)',
  getsockopt: 'int getsockopt(int, int, int, void *, void *)',
  recvmmsg: 'int recvmmsg(int, void *, uint32_t, int, void *)',
  sendmmsg: 'int sendmmsg(int, void *, uint32_t, int)',
  epoll_create1: 'int epoll_create1(int)',
  epoll_ctl: 'int epoll_ctl(int, int, int, void *)',
  epoll_wait: 'int epoll_wait(int, void *, int, int)',
  fcntl: 'int fcntl(int, int, long)',
  close: 'int close(int)',
  if_nametoindex: 'uint32_t if_nametoindex(const char *)',
  if_indextoname: 'const char *if_indextoname(uint32_t, void *)',
}

type Call = keyof typeof SIGNATURES
type Argument = number | string | ArrayBufferView | null
type Functions = Record<Exclude<Call, 'if_indextoname'>, (...args: Argument[]) => number> & {
  if_indextoname(index: number, buffer: Buffer): string | null
}

/** Calls back in every turn of the event loop in which a descriptor is readable. It closes when it is collected. */
export interface Poll {
  start(callback: () => void): void
  stop(): void
  close(): void
}

/** The parts of koffi that we use. They are declared here, so that the project also builds without the package. */
interface Koffi {
  load(path: null): { func(signature: string): unknown }
  address(memory: ArrayBufferView): bigint
  errno(): number
  readonly node: { poll(fd: number, callback: () => void): Poll }
}

export const koffi = lazyPackage<Koffi>('koffi')

let functions: Functions | undefined

/** Returns the functions of the C library. Throws an error that says why, if they cannot be called here. */
export function libc(): Functions {
  functions ??= bind()
  return functions
}

/** Calls a function that returns -1 on failure, and throws in that case. */
export function call(name: Exclude<Call, 'if_indextoname'>, ...args: Argument[]): number {
  const result = libc()[name](...args)
  if (result < 0) throw new Error(`${name} failed: ${describeErrno(koffi().errno())}`)
  return result
}

export function describeErrno(errno: number): string {
  return causeOf(Object.assign(new Error(`error ${errno}`), { errno: -errno, syscall: 'libc' }))
}

function bind(): Functions {
  if (process.platform !== 'linux' || !ARCHITECTURES.includes(process.arch))
    throw new Error(`the batched path needs Linux on ${ARCHITECTURES.join(' or ')}`)
  try {
    // The symbols are looked up in the running process, which works with both glibc and musl.
    const library = koffi().load(null)
    return Object.fromEntries(Object.entries(SIGNATURES).map(([name, text]) => [name, library.func(text)])) as Functions
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND'
    const problem = missing ? 'is not installed' : `cannot be loaded: ${messageOf(error).split('\n')[0]}`
    throw new Error(`the optional package koffi ${problem}`)
  }
}
