import { createReadStream } from 'node:fs'
import { dirname, resolve } from 'node:path'
import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type YAMLError,
} from 'yaml'
import type * as z from 'zod'
import { decodeFile, firstLineNotUtf8, NOT_UTF8 } from '../formats/encoding.js'
import { ConfigError, describeProblem, type Path, type Problem } from '../lib/problem.js'
import { ReadError } from '../lib/system-error.js'
import { messageOf } from '../lib/text.js'
import { rememberKeyOrder } from './key-order.js'
import { parseOptions, TOO_DEEP } from './schemas.js'

export const MAX_CONFIG_BYTES = 16 * 1024 * 1024
const MAX_ALIASES = 10_000

/** Reads a config file in any syntax and passes it to `parse`. The path `-` means standard input. */
export async function readConfigBytes<Parsed>(
  path: string,
  parse: (name: string, bytes: Buffer) => Parsed,
): Promise<Parsed> {
  const chunks: Buffer[] = []
  let size = 0
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length
      if (size > MAX_CONFIG_BYTES)
        throw new Error(`it is larger than ${MAX_CONFIG_BYTES / 2 ** 20} MiB, the limit for a config`)
      chunks.push(chunk)
    }
    return parse(path === '-' ? 'stdin' : path, Buffer.concat(chunks))
  } catch (error) {
    throw error instanceof ConfigError ? error : new ConfigError(new ReadError(path, error).message)
  }
}

/** A parsed YAML or JSON file that can report the line of each value. */
export class ConfigFile {
  readonly name: string
  /** The folder against which relative paths in the file are resolved. */
  readonly folder: string
  readonly value: unknown
  readonly warnings: string[] = []
  readonly #lines = new LineCounter()
  readonly #document: Document

  static read(path: string): Promise<ConfigFile> {
    return readConfigBytes(path, (name, bytes) => new ConfigFile(name, bytes))
  }

  constructor(name: string, bytes: Buffer) {
    this.name = name
    this.folder = dirname(resolve(name))
    const text = blankPasteArtifacts(decodeFile(bytes))
    this.#document = this.#parse(text)
    // Later errors are mostly caused by the first.
    const [error] = this.#document.errors
    if (error) {
      const { offset, message } = syntaxProblem(error, text)
      throw new ConfigError(`${this.#positionAt(offset)}: ${message}`)
    }
    try {
      this.value = this.#document.toJS({ maxAliasCount: MAX_ALIASES })
    } catch (failure) {
      throw new ConfigError(`${name}: ${messageOf(failure)}`)
    }
    rememberOrders(this.#document.contents, this.value)
    if (this.value === null) throw new ConfigError(`${name}: the file is empty`)
    const line = firstLineNotUtf8(bytes)
    if (line) this.warnings.push(`${name}:${line}: ${NOT_UTF8}`)
  }

  /** Validates the whole file, or the `value` found at the path `at`. */
  parse<Schema extends z.ZodType>(schema: Schema, value = this.value, at: Path = []): z.output<Schema> {
    try {
      return parseOptions(schema, value, at)
    } catch (error) {
      throw error instanceof ConfigError ? this.refusal(error.problems) : error
    }
  }

  refusal(problems: readonly Problem[]): ConfigError {
    const inFileOrder = problems.toSorted((a, b) => this.#offsetOf(a.path) - this.#offsetOf(b.path))
    return new ConfigError(inFileOrder.map((problem) => this.describe(problem)).join('\n'), inFileOrder)
  }

  /** Formats a problem with its position, such as `limits.yaml:3:7: checks[0].antispam.treshold: unknown key`. */
  describe(problem: Problem): string {
    return `${this.#positionAt(this.#offsetOf(problem.path))}: ${describeProblem(problem)}`
  }

  #parse(text: string): Document {
    try {
      return parseDocument(text, { lineCounter: this.#lines, merge: true, prettyErrors: false, logLevel: 'error' })
    } catch (error) {
      // The parser catches a stack overflow in some places, but not in all.
      throw error instanceof RangeError ? new ConfigError(`${this.name}: ${TOO_DEEP}`) : error
    }
  }

  #positionAt(offset: number): string {
    const { line, col } = this.#lines.linePos(offset)
    return `${this.name}:${line}:${col}`
  }

  /**
   * Returns the offset of the last step of `path` that exists in the file, so a missing key is reported at its parent.
   */
  #offsetOf(path: Path): number {
    let node: unknown = this.#document.contents
    let offset = startOf(node) ?? 0
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(this.#document)
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined
      node = isSeq(node) && typeof step === 'number' ? node.items[step] : pair?.value
      offset = startOf(pair ? pair.key : node) ?? offset
    }
    return offset
  }
}

function syntaxProblem({ code, pos: [offset], message }: YAMLError, text: string): { offset: number; message: string } {
  if (code === 'MULTIPLE_DOCS') return { offset, message: 'a config is one document, and a second starts here' }
  if (code === 'RESOURCE_EXHAUSTION') return { offset, message: TOO_DEEP }
  if (code !== 'DUPLICATE_KEY') return { offset, message: `not valid YAML or JSON: ${message}` }
  // After an empty value, the parser points to the end of the previous line.
  const [, gap = '', key] = /^(\s*)["']?([^"':\n]*)/.exec(text.slice(offset)) ?? []
  return { offset: offset + gap.length, message: `${key}: is given twice` }
}

function rememberOrders(node: unknown, value: unknown): void {
  const members = value as Readonly<Record<string, unknown>>
  if (typeof value !== 'object' || value === null) return
  if (isSeq(node)) for (const [index, item] of node.items.entries()) rememberOrders(item, members[index])
  if (!isMap(node)) return
  const pairs = node.items.flatMap(({ key, value: item }) => (isScalar(key) ? { name: String(key.value), item } : []))
  const names = pairs.map(({ name }) => name)
  if (names.some((name) => /^\d+$/.test(name))) rememberKeyOrder(value, names)
  for (const { name, item } of pairs) rememberOrders(item, members[name])
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined
}

const CODE_FENCE = /^```\w*[ \t]*$/gm
const NO_BREAK_SPACES_AS_LAYOUT = /^[ \xa0-]*(?:[\w"]+:[ \xa0]+)?/gm
const JSON_STRING_OR_COMMENT = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|(?<![^\s,{[])(?:\/\/.*|\/\*[\s\S]*?(?:\*\/|$))/g

/** Replaces artifacts of copying from a web page or a chat with spaces. No text moves, so positions stay correct. */
function blankPasteArtifacts(text: string): string {
  const blank = (part: string): string => part.replace(/./g, ' ')
  const plain = text
    .replace(CODE_FENCE, blank)
    .replace(NO_BREAK_SPACES_AS_LAYOUT, (start) => start.replaceAll('\xa0', ' '))
  const isJson = /^(\{\s*["/]|\/[/*])/.test(plain.trimStart())
  return isJson ? plain.replace(JSON_STRING_OR_COMMENT, (part) => (part.startsWith('"') ? part : blank(part))) : plain
}
