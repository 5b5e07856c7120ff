import { existsSync } from 'node:fs'
import { dirname, relative } from 'node:path'
import { glob } from 'tinyglobby'
import { COMPRESSED } from './rotated.js'

/** Returns the files that currently match the absolute paths and globs, except excluded and compressed files. */
export async function findFiles(patterns: readonly string[], excluded: readonly string[]): Promise<string[]> {
  const search = async (list: readonly string[]): Promise<string[]> => (await Promise.all(list.map(matchesOf))).flat()
  const unwanted = new Set(await search(excluded))
  return [...new Set(await search(patterns))].filter((path) => !unwanted.has(path) && !COMPRESSED.test(path))
}

/** The existing prefix of the pattern is taken literally, because a folder name may contain glob characters. */
async function matchesOf(pattern: string): Promise<string[]> {
  let cwd = pattern
  while (!existsSync(cwd)) cwd = dirname(cwd)
  if (cwd === pattern) return [pattern]
  return (await glob(relative(cwd, pattern), { cwd, absolute: true, expandDirectories: false })).sort()
}
