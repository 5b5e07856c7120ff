import { isUtf8 } from 'node:buffer'
import { BlockSplitter } from '../formats/blocks.js'
import { decodeView } from '../formats/encoding.js'

interface JsonLine {
  readonly line: number
  /** Whether the line exceeded the length limit and was truncated. */
  readonly cut: boolean
  /** Whether the line is invalid UTF-8, and so is read as Windows-1252. */
  isGuessed(): boolean
  read(): unknown
}

/**
 * Yields the non-blank lines of a file, in any supported log encoding. `read` parses a line, and throws if it is not
 * JSON.
 */
export async function* jsonLinesOf(file: { chunks(): AsyncIterable<Buffer> }): AsyncGenerator<JsonLine> {
  const splitter = new BlockSplitter()
  let line = 0
  function* linesOf(blocks: ReturnType<BlockSplitter['push']>): Generator<JsonLine> {
    for (const { kind, text, bytesPerCharacter } of blocks) {
      for (const each of kind === 'rest' ? [] : text.replace(/\n$/, '').split('\n')) {
        line++
        if (each.trim() !== '')
          yield {
            line,
            cut: kind === 'head',
            isGuessed: () => bytesPerCharacter === 1 && !isUtf8(Buffer.from(each, 'latin1')),
            read: () => JSON.parse(bytesPerCharacter === 1 ? decodeView(each) : each),
          }
      }
    }
  }
  for await (const chunk of file.chunks()) yield* linesOf(splitter.push(chunk))
  yield* linesOf(splitter.end())
}
