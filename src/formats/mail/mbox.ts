import { MailBuffer } from './message.js'

/**
 * Matches before a "From " line that is followed by a header, and usually preceded by a blank line. A "From " in a body
 * is not always escaped, so the date is required too.
 */
const SEPARATOR = /\n(?:\r?\n)?(?=From \S+ .{0,100}?\w{3},? +\w{1,3} .{0,20}\d\d:\d\d.{0,40}\r?\n[!-9;-~]{1,100}:)/g
/** Longer than any text that `SEPARATOR` can examine. */
const LOOK_AHEAD = 1024

/** Yields each mail in an mbox. Any other file is treated as a single mail. */
export async function* mailsIn(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const mail = new MailBuffer()
  let isMbox: boolean | undefined
  let rest = ''

  function* split(atEnd: boolean): Generator<Buffer> {
    const keep = (text: string): void => mail.add(Buffer.from(text.replace(/\n>(>*From )/g, '\n$1'), 'latin1'))
    let start = 0
    for (const { index, 0: gap } of rest.matchAll(SEPARATOR)) {
      keep(rest.slice(start, index + 1))
      yield mail.take()
      start = index + gap.length
    }
    const lastLine = rest.lastIndexOf('\n', rest.length - LOOK_AHEAD)
    const end = atEnd ? rest.length : Math.max(start, lastLine > 0 ? lastLine : rest.length - LOOK_AHEAD)
    keep(rest.slice(start, end))
    rest = rest.slice(end)
  }

  for await (const chunk of chunks) {
    isMbox ??= /^(\xef\xbb\xbf)?[\r\n]*From /.test(chunk.toString('latin1', 0, 100))
    if (!isMbox) {
      mail.add(chunk)
      continue
    }
    rest += chunk.toString('latin1')
    yield* split(false)
  }
  yield* split(true)
  yield mail.take()
}
