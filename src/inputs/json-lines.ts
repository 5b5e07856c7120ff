import { BlockSplitter } from '../formats/blocks.js'
import { decodeView } from '../formats/encoding.js'
import type { LogFile } from './log-file.js'

/** The lines of a file that are not blank, in any encoding of a log. `read` parses one, and throws if it is not JSON. */
export async function* jsonLinesOf(file: LogFile): AsyncGenerator<{ readonly line: number; read(): unknown }> {
  const splitter = new BlockSplitter()
  let line = 0
  function* linesOf(blocks: ReturnType<BlockSplitter['push']>): Generator<{ line: number; read(): unknown }> {
    for (const { kind, text, bytesPerCharacter } of blocks) {
      for (const each of kind === 'rest' ? [] : text.replace(/\n$/, '').split('\n')) {
        line++
        if (each.trim() !== '')
          yield { line, read: () => JSON.parse(bytesPerCharacter === 1 ? decodeView(each) : each) }
      }
    }
  }
  for await (const chunk of file.chunks()) yield* linesOf(splitter.push(chunk))
  yield* linesOf(splitter.end())
}
