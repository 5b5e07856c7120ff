import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { memoized } from '../../../lib/keyed-table.js'

const FRESH_SECONDS = 60
const DIRECTORY_MILLISECONDS = 1000

/**
 * Returns a function that tests whether a user name exists on this machine. This is a workflow's only I/O.
 *
 * An unknown name costs a call to `getent` only if users also come from a directory service such as LDAP.
 */
export function systemUsers(): (name: string, now: number) => boolean {
  let exists: (name: string) => boolean = () => false
  let staleAt = Number.NEGATIVE_INFINITY
  return (name, now) => {
    if (now >= staleAt) {
      const local = new Set(textOf('/etc/passwd').match(/^[^:\n]+/gm))
      const sources = /^passwd:([^#\n]*)/m.exec(textOf('/etc/nsswitch.conf'))?.[1] ?? ''
      const inDirectory = /^(\s|files|compat|systemd)*$/.test(sources) ? undefined : memoized(askDirectory)
      exists = (each) => local.has(each) || (inDirectory?.(each) ?? false)
      staleAt = now + FRESH_SECONDS
    }
    return exists(name)
  }
}

function askDirectory(name: string): boolean {
  // getent would treat a string of digits as a user ID.
  if (!/^[^\0:]{1,256}$/.test(name) || /^\s*[-+]?\d+$/.test(name)) return false
  const { status, error } = spawnSync('getent', ['passwd', '--', name], { timeout: DIRECTORY_MILLISECONDS })
  // If the lookup fails, assume that the user exists, so that a directory outage does not make real users unknown.
  return error !== undefined || status === 0
}

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8')
  } catch {
    return ''
  }
}
