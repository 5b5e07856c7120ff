import { existsSync } from 'node:fs'
import { dirname, relative } from 'node:path'
import { glob } from 'tinyglobby'
import { COMPRESSED } from './rotated.js'

/** The files that absolute paths and globs name just now. */
export async function findFiles(patterns: readonly string[], excluded: readonly string[]): Promise<string[]> {
  const search = async (list: readonly string[]): Promise<string[]> => (await Promise.all(list.map(matchesOf))).flat()
  const unwanted = new Set(await search(excluded))
  return [...new Set(await search(patterns))].filter((path) => !unwanted.has(path) && !COMPRESSED.test(path))
}

/** The start that exists is taken as it is: a folder's name may have brackets, which mean something in a glob. */
async function matchesOf(pattern: string): Promise<string[]> {
  let cwd = pattern
  while (!existsSync(cwd)) cwd = dirname(cwd)
  if (cwd === pattern) return [pattern]
  return (await glob(relative(cwd, pattern), { cwd, absolute: true, expandDirectories: false })).sort()
}
