/** Twice the maximum size of a datagram, and 16 times rsyslog's default. */
export const MAX_MESSAGE_BYTES = 128 * 1024

const LF = 0x0a
const EMPTY: Buffer = Buffer.alloc(0)

interface FrameSink {
  message(bytes: Buffer): void
  refused(reason: string): void
}

/** Splits a syslog stream into messages, framed by either a length prefix or a line end (RFC 6587). */
export class FrameSplitter {
  readonly #sink: FrameSink
  #pending: Buffer[] = []
  #pendingBytes = 0
  /** The size that the pending bytes must reach, from the length prefix. 0 means that they wait for a line end. */
  #wanted = 0
  #skipping = false
  #hasSentLines = false

  constructor(sink: FrameSink) {
    this.#sink = sink
  }

  /** Returns false if the framing is broken and the connection must be closed. */
  push(chunk: Buffer): boolean {
    this.#pending.push(chunk)
    this.#pendingBytes += chunk.length
    // Concatenating on every chunk would take quadratic time if a client sent one byte at a time.
    const stillOpen =
      this.#wanted > 0
        ? this.#pendingBytes < this.#wanted
        : this.#pendingBytes - chunk.length > 16 && endOfLine(chunk, 0) < 0
    if (stillOpen && this.#pendingBytes <= MAX_MESSAGE_BYTES) return true

    const bytes = this.#pending.length === 1 ? chunk : Buffer.concat(this.#pending)
    let at = 0
    this.#wanted = 0
    while (at < bytes.length) {
      const next = this.#frame(bytes, at)
      if (next === undefined) return this.#keep(EMPTY, false)
      if (next === at) break
      at = next
    }
    return this.#keep(bytes.subarray(at), true)
  }

  /** Delivers a final line even without a line end, but refuses a frame that is shorter than its length prefix. */
  end(): void {
    const rest = Buffer.concat(this.#pending)
    this.#keep(EMPTY, true)
    if (rest.length === 0 || this.#skipping) return
    if (this.#wanted > 0) this.#sink.refused('the connection ended within a message')
    else this.#sink.message(rest)
  }

  #keep(rest: Buffer, open: boolean): boolean {
    // The rest is copied, so that a few bytes do not keep a whole chunk in memory.
    this.#pending = rest.length > 0 ? [Buffer.from(rest)] : []
    this.#pendingBytes = rest.length
    return open
  }

  /** Returns the start of the next frame, `at` if this frame is incomplete, or undefined if it exceeds the limit. */
  #frame(bytes: Buffer, at: number): number | undefined {
    const first = bytes[at] as number
    const prefix =
      first >= 0x31 && first <= 0x39 && !this.#skipping
        ? /^(\d{1,14}) (.?)/s.exec(bytes.toString('latin1', at, at + 16))
        : null
    // Once the client has sent lines, a leading number counts as a length only if a priority follows it.
    if (!prefix || (this.#hasSentLines && prefix[2] !== '<')) return this.#line(bytes, at)
    const length = Number(prefix[1])
    if (length > MAX_MESSAGE_BYTES) {
      this.#sink.refused(`a frame of ${prefix[1]} bytes is past the limit of ${MAX_MESSAGE_BYTES}`)
      return undefined
    }
    const start = at + String(length).length + 1
    if (start + length > bytes.length) {
      this.#wanted = start + length - at
      return at
    }
    this.#sink.message(bytes.subarray(start, start + length))
    return start + length
  }

  #line(bytes: Buffer, at: number): number {
    const end = endOfLine(bytes, at)
    if (!this.#skipping && (end < 0 ? bytes.length : end) - at > MAX_MESSAGE_BYTES) {
      this.#sink.refused(`a line is past the limit of ${MAX_MESSAGE_BYTES} bytes`)
      this.#skipping = true
    }
    if (end < 0) return this.#skipping ? bytes.length : at
    const line = withoutTrailer(bytes.subarray(at, end))
    if (!this.#skipping && line.length > 0) {
      this.#hasSentLines = true
      this.#sink.message(line)
    }
    this.#skipping = false
    return end + 1
  }
}

/** NUL also ends a line, because Python's syslog handler terminates messages with it. */
function endOfLine(bytes: Buffer, from: number): number {
  for (let at = from; at < bytes.length; at++) if (bytes[at] === LF || bytes[at] === 0) return at
  return -1
}

/** Removes the LF, CR or NUL bytes that many senders append to a message. */
export function withoutTrailer(bytes: Buffer): Buffer {
  let end = bytes.length
  while (end > 0 && (bytes[end - 1] === LF || bytes[end - 1] === 0x0d || bytes[end - 1] === 0)) end--
  return end === bytes.length ? bytes : bytes.subarray(0, end)
}
