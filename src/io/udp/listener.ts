import type { Program } from './bpf.js'
import type { UdpStatus } from './status.js'

/** How long a listener that is stopping keeps reading, if datagrams keep coming. */
export const LAST_READS_MILLISECONDS = 1000

/** Takes a datagram and its sender's address, and returns the reply, if there is one. It may keep `packet`. */
export type OnDatagram = (packet: Buffer, address: string) => Buffer | Promise<Buffer> | undefined

export interface Receiver {
  readonly onDatagram: OnDatagram
  warn(topic: string, message: string): void
  /** Without this, the kernel drops nothing on purpose. */
  readonly blocking?: Blocking | undefined
}

/** Says which datagrams the kernel may drop. */
export interface Blocking {
  readonly severityCode: SeverityCode
  blockOn(address: string): Block | undefined
  /** Calls `listener` whenever a block may have ended or changed, until `signal` aborts. */
  watchBlocks(listener: () => void, signal: AbortSignal): void
}

/**
 * Appends BPF code that loads a datagram's syslog severity into A, or jumps to `mustRead` if the datagram may never be
 * dropped unread. The payload starts at `offset`. The code may use X and M[0] to M[7], and must not load past the end.
 */
export type SeverityCode = (program: Program, offset: number, mustRead: symbol) => void

/** Permission to discard a source's messages without reading them. */
export interface Block {
  /** The block covers the syslog severities from this number to 7 (debug). More severe messages must be read. */
  readonly fromSeverity: number
  /**
   * Reports discarded messages, which count as received and dropped. A ban ends on time only if they are reported
   * promptly. They may still be reported after the block has ended.
   */
  discarded(count: number, estimated: boolean): void
}

/** A bound port, on either path. */
export interface Port {
  readonly port: number
  stats(): UdpStatus
  /** Reads the datagrams that have already arrived, then closes the port. */
  stop(): Promise<void>
}
