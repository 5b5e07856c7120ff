import { BYTES_TO_DETECT, detectEncoding, type Encoding, viewAsText } from './encoding.js'

/** In bytes, or in UTF-16 code units. A longer line is truncated to this length for the checks. */
export const MAX_LINE_LENGTH = 4 * 1024 * 1024

/** A piece of input, both as the original bytes and as text in which every line ends with `\n`. */
export interface Block {
  /**
   * `lines` holds whole lines, and `head` holds the start of a line that exceeds the limit. `rest` holds more of that
   * line, or a byte-order mark, and is not checked.
   */
  readonly kind: 'lines' | 'head' | 'rest'
  readonly bytes: Buffer
  /** A view of the bytes: see `viewAsText`. */
  readonly text: string
  readonly bytesPerCharacter: 1 | 2
  /** Whether each character of `text` equals the byte at the same index. */
  readonly literal: boolean
}

const EMPTY: Buffer = Buffer.alloc(0)

/** Splits a byte stream at line ends. Concatenating the bytes of the blocks reproduces the input exactly. */
export class BlockSplitter {
  #encoding: Encoding | undefined
  /** Bytes kept for the next chunk: too few to detect the encoding, or half of a UTF-16 code unit. */
  #carry = EMPTY
  #loneCrEndsLines: boolean | undefined
  #crsBeforeLf = 0
  #unfinished: Buffer[] = []
  #unfinishedText = ''
  #pastLimit = false

  /** An `earlier` splitter of the same stream passes on the encoding and the line ending that it has detected. */
  constructor(earlier?: BlockSplitter) {
    if (!earlier) return
    this.#encoding = earlier.#encoding
    this.#loneCrEndsLines = earlier.#loneCrEndsLines
  }

  get #width(): 1 | 2 {
    return this.#encoding && this.#encoding.name !== 'bytes' ? 2 : 1
  }

  push(chunk: Buffer): Block[] {
    if (chunk.length <= MAX_LINE_LENGTH) return this.#split(chunk, false)
    return [...this.push(chunk.subarray(0, MAX_LINE_LENGTH)), ...this.push(chunk.subarray(MAX_LINE_LENGTH))]
  }

  /** Returns the remaining blocks. Later calls return an empty array. */
  end(): Block[] {
    const blocks = this.#split(EMPTY, true)
    if (this.#unfinishedText !== '') blocks.push(this.#finishLine(EMPTY, ''))
    if (this.#carry.length > 0) blocks.push(this.#block('rest', this.#carry, ''))
    this.#carry = EMPTY
    return blocks
  }

  #split(chunk: Buffer, atEnd: boolean): Block[] {
    const blocks: Block[] = []
    let bytes = this.#carry.length > 0 ? Buffer.concat([this.#carry, chunk]) : chunk
    if (!this.#encoding) {
      this.#carry = bytes
      // A first line as short as "a" must be delivered without waiting for more input.
      if (bytes.length < BYTES_TO_DETECT && !atEnd && !(bytes.includes(0x0a) && !bytes.includes(0))) return blocks
      this.#carry = EMPTY
      this.#encoding = detectEncoding(bytes)
      const { markLength } = this.#encoding
      if (markLength > 0) blocks.push(this.#block('rest', bytes.subarray(0, markLength), ''))
      bytes = bytes.subarray(markLength)
    }
    let text = viewAsText(bytes, this.#encoding)
    if (this.#loneCrEndsLines === undefined && this.#findsLoneCrs(text, atEnd)) {
      // The buffered partial line may contain lone CRs too, so it is split again.
      bytes = Buffer.concat([...this.#unfinished.splice(0), bytes])
      text = this.#unfinishedText + text
      this.#unfinishedText = ''
    }
    if (this.#loneCrEndsLines) text = text.replace(/\r(?!\n)/g, '\n')
    const cut = (from: number, to: number): [Buffer, string] => [
      bytes.subarray(from * this.#width, to * this.#width),
      text.slice(from, to),
    ]
    this.#carry = bytes.subarray(text.length * this.#width)

    const end = text.lastIndexOf('\n') + 1
    const continues = this.#pastLimit || this.#unfinishedText !== ''
    const start = continues ? text.indexOf('\n') + 1 : 0
    if (start > 0) blocks.push(this.#finishLine(...cut(0, start)))
    if (end > start) blocks.push(this.#block('lines', ...cut(start, end)))
    if (end < text.length) blocks.push(...this.#continueLine(...cut(end, text.length)))
    return blocks
  }

  /** A lone CR does not end a line, unless the input begins with several CRs and no LF. */
  #findsLoneCrs(text: string, atEnd: boolean): boolean {
    this.#crsBeforeLf += text.split('\r', 3).length - 1
    if (text.includes('\n') || this.#pastLimit) this.#loneCrEndsLines = false
    else if (this.#crsBeforeLf >= (atEnd ? 1 : 2)) this.#loneCrEndsLines = true
    return this.#loneCrEndsLines === true
  }

  #continueLine(bytes: Buffer, text: string): Block[] {
    if (this.#pastLimit) return [this.#block('rest', bytes, text)]
    if (this.#unfinishedText.length + text.length <= MAX_LINE_LENGTH + '\r'.length) {
      this.#unfinished.push(bytes)
      this.#unfinishedText += text
      return []
    }
    const head = this.#finishLine(bytes, text)
    this.#pastLimit = true
    return [head]
  }

  #finishLine(bytes: Buffer, text: string): Block {
    if (this.#pastLimit) {
      this.#pastLimit = false
      return this.#block('rest', bytes, text)
    }
    const line = this.#unfinishedText + text
    const length = line.length - (/\r?\n$/.exec(line.slice(-2))?.[0].length ?? 0)
    const block = this.#block(
      length > MAX_LINE_LENGTH ? 'head' : 'lines',
      Buffer.concat([...this.#unfinished, bytes]),
      line,
    )
    this.#unfinished = []
    this.#unfinishedText = ''
    return block
  }

  #block(kind: Block['kind'], bytes: Buffer, text: string): Block {
    return { kind, bytes, text, bytesPerCharacter: this.#width, literal: this.#width === 1 && !this.#loneCrEndsLines }
  }
}
