import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { decodeFile } from '../formats/encoding.js'
import type { Path, Problem } from '../lib/problem.js'
import { under } from '../lib/problem.js'
import { ReadError } from '../lib/system-error.js'
import { messageOf } from '../lib/text.js'
import type { ConfigFile } from './config-file.js'
import { ExternalValue } from './io-schemas.js'

/** Returns a copy of parsed options in which every path is absolute and every secret and file has been read. */
export function resolveExternalValues<Value>(
  options: Value,
  folder: string,
): { readonly value: Value; readonly problems: Problem[] } {
  const problems: Problem[] = []

  function visit(value: unknown, path: Path): unknown {
    if (value instanceof ExternalValue) {
      try {
        return lookUp(value, folder)
      } catch (error) {
        problems.push({ path, message: messageOf(error) })
        return ''
      }
    }
    if (Array.isArray(value)) return value.map((item, index) => visit(item, [...path, index]))
    if (typeof value !== 'object' || value === null) return value
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, visit(member, [...path, key])]))
  }

  return { value: visit(options, []) as Value, problems }
}

/**
 * Like `resolveExternalValues`, but throws a ConfigError with the position of each missing value. `at` is the path of
 * `part` in the file.
 */
export function resolveOrRefuse<Part>(part: Part, at: Path, file: ConfigFile): Part {
  const { value, problems } = resolveExternalValues(part, file.folder)
  if (problems.length > 0) throw file.refusal(under(at, problems))
  return value
}

function lookUp({ kind, name }: ExternalValue, folder: string): string {
  if (kind === 'path') return resolve(folder, name)
  const text = kind === 'env' ? process.env[name] : readText(resolve(folder, name))
  if (text) return text
  throw new Error(kind === 'env' ? `the environment variable ${name} is not set` : `${name} is empty`)
}

/** Reads a file and trims it, which removes the line ending that an editor or `echo` adds. */
function readText(path: string): string {
  try {
    return decodeFile(readFileSync(path)).trim()
  } catch (error) {
    throw new ReadError(path, error)
  }
}
