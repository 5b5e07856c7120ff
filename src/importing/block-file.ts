import type * as z from 'zod'
import { decodeFile } from '../formats/encoding.js'
import { ConfigError } from '../lib/problem.js'
import { messageOf, truncate } from '../lib/text.js'
import { parseOptions } from '../options/schemas.js'

const MAX_DEPTH = 100

export type Value = string | readonly Value[] | Block

export interface Block {
  readonly entries: readonly Entry[]
}

/** `key = value`, `key { … }`, `key "name" { … }` or `key (arguments) { … }`. Every plain value is text. */
export interface Entry {
  readonly key: string
  readonly name?: string | undefined
  readonly args?: readonly Entry[] | undefined
  readonly value: Value
  readonly line: number
}

export function isBlock(value: Value): value is Block {
  return typeof value === 'object' && !Array.isArray(value)
}

export function entriesOf(entry: Entry | undefined): readonly Entry[] {
  return entry && isBlock(entry.value) ? entry.value.entries : []
}

/**
 * Parses a config of nested blocks, as used by Rspamd (UCL) and Tigase (TDSL). It tolerates the mistakes found in their
 * manuals' examples: an unclosed quote or brace, which gets a note, and `...` for omitted text.
 */
export class BlockFile {
  readonly name: string
  readonly entries: readonly Entry[]
  readonly notes: string[] = []
  readonly #text: string
  readonly #escapes: boolean
  #at = 0
  #line = 1

  /** `escapes` says whether a backslash starts an escape inside double quotes. */
  constructor(name: string, bytes: Buffer, escapes: boolean) {
    this.name = name
    this.#escapes = escapes
    this.#text = decodeFile(bytes).replace(/[“”]/g, '"').replace(/[‘’]/g, "'").replaceAll('\xa0', ' ')
    this.entries = this.#entries('', 0)
    if (this.entries.length === 0) throw new ConfigError(`${name}: the file is empty`)
  }

  note({ line, key }: Pick<Entry, 'line' | 'key'>, message: string): void {
    this.notes.push(this.#describe(line, key, message))
  }

  refusal({ line, key }: Pick<Entry, 'line' | 'key'>, message: string): ConfigError {
    return new ConfigError(this.#describe(line, key, message))
  }

  /** Validates an entry's value, or a value derived from it. Errors name the entry's line. */
  read<Schema extends z.ZodType>(entry: Entry, schema: Schema, value: unknown = entry.value): z.output<Schema> {
    try {
      return parseOptions(schema, value)
    } catch (error) {
      throw this.refusal(entry, messageOf(error))
    }
  }

  #describe(line: number, key: string, message: string): string {
    return `${this.name}:${line}: ${key && `${truncate(key, 80)}: `}${message}`
  }

  #entries(closer: string, depth: number): Entry[] {
    const opened = { line: this.#line, key: '' }
    if (depth > MAX_DEPTH) throw this.refusal(opened, `blocks are nested more than ${MAX_DEPTH} deep`)
    const entries: Entry[] = []
    for (;;) {
      this.#skipGaps()
      const next = this.#text.charAt(this.#at)
      if (next === '' && closer !== '') this.note(opened, `this block is never closed with "${closer}"`)
      if (next === '' || (next === closer && this.#take(/./y))) return entries
      // JSON is valid UCL, and has braces around the whole file.
      if (depth === 0 && this.#take(/\{/y)) for (const entry of this.#entries('}', 1)) entries.push(entry)
      else entries.push(this.#entry(depth))
    }
  }

  #entry(depth: number): Entry {
    const line = this.#line
    const key = this.#quoted() ?? this.#take(/[^\s{}[\]()=:;,#"']+/y)
    if (key === undefined) throw this.refusal({ line, key: '' }, `"${this.#text.charAt(this.#at)}" cannot stand here`)
    const args = this.#take(/[ \t]*\(/y) ? this.#entries(')', depth + 1) : undefined
    const assigned = this.#take(/[ \t]*[=:]\s*/y) !== undefined
    this.#take(/[ \t]*/y)
    // Tigase's older syntax, in which the value is the rest of the line and commas separate list items.
    if (key.startsWith('--')) return { key, value: this.#take(/.*/y)?.trim() ?? '', line }
    const name = assigned
      ? undefined
      : this.#take(/(?:"[^"\n]*"|'[^'\n]*'|[\w.-]+)(?=\s*\{)/y)?.replace(/^["']|["']$/g, '')
    this.#take(/\s*(?=\{)/y)
    const value = args && /[\n;,}#]|^$/.test(this.#text.charAt(this.#at)) ? { entries: [] } : this.#value(depth)
    return { key, name, args, value, line }
  }

  #value(depth: number): Value {
    if (this.#take(/\{/y)) return { entries: this.#entries('}', depth + 1) }
    if (this.#take(/\[/y)) return this.#list(depth + 1)
    const long = this.#take(/<<([A-Z]+)\n[\s\S]*?\n\1(?!\w)/y)
    if (long) return long.slice(long.indexOf('\n') + 1, long.lastIndexOf('\n'))
    return this.#quoted() ?? this.#take(/(?:[^\n;,#(){}[\]]|\([^()\n]*\)|\$\{\w+\})*/y)?.trim() ?? ''
  }

  #list(depth: number): Value[] {
    const opened = { line: this.#line, key: '' }
    const items: Value[] = []
    for (this.#skipGaps(); !this.#take(/\]/y); this.#skipGaps()) {
      const before = this.#at
      if (depth <= MAX_DEPTH) items.push(this.#value(depth))
      if (this.#at === before) throw this.refusal(opened, 'this list is never closed with "]", or is nested too deep')
    }
    return items
  }

  #quoted(): string | undefined {
    const whole = this.#take(this.#escapes ? /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'/y : /"[^"\n]*"|'[^'\n]*'/y)
    if (whole)
      return this.#escapes && whole.startsWith('"')
        ? whole.slice(1, -1).replace(/\\(["\\/])/g, '$1')
        : whole.slice(1, -1)
    const open = this.#take(/["'][^\s(){};,]*/y)?.slice(1)
    if (open !== undefined) this.note({ line: this.#line, key: open }, 'its closing quote is missing')
    return open
  }

  #skipGaps(): void {
    while (this.#take(/[\s;,]+|(?:#|\/\/|```|~~~).*|\/\*[\s\S]*?(?:\*\/|$)|\.\.\.|…/y));
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at
    const text = pattern.exec(this.#text)?.[0]
    this.#at += text?.length ?? 0
    for (let at = text?.indexOf('\n') ?? -1; at >= 0; at = text?.indexOf('\n', at + 1) ?? -1) this.#line++
    return text
  }
}
