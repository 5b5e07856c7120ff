import { writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createContext, Script } from 'node:vm'
import { expect, test } from 'vitest'
import { seededRandom } from '../../scripts/random.js'

const SEED = Number(process.env.SEED ?? 1)
const RUNS = Number(process.env.RUNS ?? 300)
const MAX_INPUT_BYTES = 256 * 1024
/** No measure of speed: the usual input takes under a millisecond. */
const HANG_MILLISECONDS = 10_000
/** Outside the heap, which vitest.config.ts caps. */
const MAX_ALLOCATED_BYTES = 256 * 1024 * 1024

const PIECES = [
  ...'\n\r\0 \t"\'\\()[]{}<>:;,=%*&-/#@?+.$',
  ...'\r\n 0 -1 60 255 65536 4294967296 99999999999999999999 1e999 NaN null __proto__ constructor toString'.split(' '),
  ...'\xff \xff\xff\xff\xff \x7f\xff\xff\xff \0\0\0\0 \xef\xbb\xbf \xff\xfe \xc3 \xed\xa0\x80 \xf0\x9f\x98\x80 \xe2\x80\xa8'.split(
    ' ',
  ),
]

/** Text here has a character for each byte. */
function mutated(seeds, below) {
  const pick = (list) => list[below(list.length)]
  const sliceOf = (text, longest) => text.slice(below(text.length)).slice(0, 1 + below(longest))
  const wordOf = (text) => pick(text.match(/\w+/g) ?? [''])
  const insertions = [
    () => '',
    () => String.fromCharCode(below(256)),
    () => pick(PIECES),
    () => pick(PIECES),
    () => sliceOf(pick(seeds), 80),
    // What finds deep recursion, and work that grows with the square of the input.
    (text, at) => (below(2) === 0 ? pick(PIECES) : text.substr(at, 1 + below(12))).repeat(2 ** below(16)),
  ]
  let text = pick(seeds)
  for (let left = 1 + below(4); left > 0; left--) {
    const at = below(text.length + 1)
    const piece = pick(insertions)(text, at)
    const gone = pick([0, 0, piece.length, piece.length, 1, below(20), below(20), below(text.length)])
    // A whole word in place of another keeps the syntax, and so reaches what lies behind the parser.
    const changed =
      below(4) === 0
        ? text.replace(wordOf(text), () => (below(2) === 0 ? pick(PIECES) : wordOf(pick(seeds))))
        : text.slice(0, at) + piece + text.slice(at + gone)
    text = changed.slice(0, MAX_INPUT_BYTES)
  }
  return Buffer.from(text, 'latin1')
}

const RUNS_OF = [
  ' ',
  '\n',
  '\r',
  'a',
  'ya',
  '1',
  'a.',
  'a ',
  'a@',
  '-',
  '<',
  '<a>',
  '</a>',
  '"',
  '\\',
  '/*',
  '[',
  '{',
  'a=',
  '=?',
  ':',
  'é',
  '中',
  '\u0301',
  'www.',
  '> \n',
]

/** Puts 200 kB of one piece at the § of a template, which makes a hang of any work that grows with the square. A longer search tries every pair. */
export function fuzzRuns(name, templates, read) {
  test(`long runs: ${name}`, { timeout: 0 }, () => {
    const pairs = RUNS_OF.flatMap((piece) => templates.map((template) => [template, piece]))
    const step = Math.ceil(1500 / RUNS)
    for (const [template, piece] of pairs.filter(
      (_, index) => index < templates.length || index % step === SEED % step,
    )) {
      const input = Buffer.from(template.replace('§', () => `${piece.repeat(200_000 / piece.length)}!`))
      expect(() => withoutHanging(() => read(input)), JSON.stringify([template, piece])).not.toThrow()
    }
  })
}

const [SCRIPT, CONTEXT] = [new Script('run()'), createContext()]

function withoutHanging(run) {
  SCRIPT.runInContext(Object.assign(CONTEXT, { run }), { timeout: HANG_MILLISECONDS })
}

/** The bytes as a network might deliver them. */
export function inChunks(bytes, below) {
  const longest = 2 ** below(17)
  const chunks = []
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.subarray(at, at + 1 + below(longest)))
  return chunks
}

/**
 * Gives `read` damaged copies of the seeds. It must end, allocate within bounds, and throw only what `refuses` accepts.
 * `share` makes fewer runs of a costly target.
 */
export function fuzz(name, { seeds, read, refuses = () => false, share = 5 }) {
  test(`fuzz: ${name}`, { timeout: 0 }, () => {
    const random = seededRandom(SEED)
    const below = (limit) => Math.floor(random() * limit)
    const texts = seeds.map((seed) => Buffer.from(seed).toString('latin1'))

    for (const seed of seeds) read(Buffer.from(seed), below)
    let accepted = 0
    for (let run = 0; run < RUNS * share; run++) {
      const input = mutated(texts, below)
      const before = process.memoryUsage().arrayBuffers

      try {
        try {
          withoutHanging(() => read(Buffer.from(input), below))
          accepted++
        } catch (error) {
          if (
            error instanceof TypeError ||
            /call stack|timed out|Invalid (string|array|typed)/.test(error.message) ||
            !refuses(error)
          )
            throw error
        }
        expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(MAX_ALLOCATED_BYTES)
      } catch (cause) {
        const path = join(tmpdir(), `breakwater-fuzz-${name.replace(/\W+/g, '-')}-${SEED}-${run}`)
        writeFileSync(path, input)
        throw new Error(`the input is in ${path}`, { cause })
      }
    }
    // Else only the first check of the parser was fuzzed.
    expect(accepted).toBeGreaterThan((RUNS * share) / 50)
  })
}
