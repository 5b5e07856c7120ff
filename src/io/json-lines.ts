import { isUtf8 } from 'node:buffer'
import { BlockSplitter } from '../formats/blocks.js'
import { decodeView } from '../formats/encoding.js'

interface JsonLine {
  readonly line: number
  /** Whether it is past the limit of a line, and only its start is there. */
  readonly cut: boolean
  /** Whether it is not UTF-8, and so is read as Windows-1252. */
  isGuessed(): boolean
  read(): unknown
}

/** The lines of a file that are not blank, in any encoding of a log. `read` parses one, and throws if it is not JSON. */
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
