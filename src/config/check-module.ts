import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { type Check, isCheck } from '../core/check.js'
import { messageOf } from '../lib/text.js'

/** Loads a user's check. The module's default export is the check, or a function that creates it from `options`. */
export async function loadCheckModule(module: string, options: unknown, configPath: string): Promise<Check> {
  const exported = await loadModule(module, configPath)
  let check: unknown
  try {
    if (typeof exported !== 'function' && options !== undefined)
      throw new Error('it has "options", so its default export must be a function')
    check = typeof exported === 'function' ? await exported(options ?? {}) : exported
  } catch (error) {
    throw failure(module, error)
  }
  if (isCheck(check)) return check
  throw new Error(`the default export of ${module} must be a check, { name, judge }, or a function that returns one`)
}

/** Imports a user's module and returns its default export. */
export async function loadModule(module: string, configPath: string): Promise<unknown> {
  const url = pathToFileURL(locate(module, resolve(configPath))).href
  try {
    return (await import(url)).default
  } catch (error) {
    throw failure(module, error)
  }
}

function failure(module: string, error: unknown): Error {
  return new Error(`${module} failed to load: ${messageOf(error)}`)
}

function locate(module: string, configPath: string): string {
  const beside = resolve(dirname(configPath), module)
  if (/\.[cm]?[jt]s$/.test(module) && existsSync(beside)) return beside
  try {
    return createRequire(configPath).resolve(module)
  } catch {
    throw new Error(`there is no file ${beside}, and no package "${module}" that can be loaded from that folder`)
  }
}
