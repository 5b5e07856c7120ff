import { readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ReadError } from '../../../lib/system-error.js'

/** What mail programs keep beside the mails. */
const NO_MAIL = /^(\.|dovecot|courier|maildirfolder$|maildirsize$|subscriptions$|Thumbs\.db$|desktop\.ini$)|\.msf$/i

/** The files that these paths stand for: themselves, or those in a folder and below it. `-` is standard input. */
export function mailFiles(paths: readonly string[]): string[] {
  const visited = new Set<string>()

  function under(path: string): string[] {
    if (path === '-' || !statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path]
    if (visited.has(realpathSync(path))) return []
    visited.add(realpathSync(path))
    const names = readdirSync(path).sort()
    // A Maildir's tmp has mails that are half written, and its other folders have mail of other kinds.
    const wanted =
      names.includes('cur') && names.includes('new') ? ['cur', 'new'] : names.filter((name) => !NO_MAIL.test(name))
    return wanted.flatMap((name) => under(join(path, name)))
  }

  return paths.flatMap((path) => {
    try {
      if (path !== '-') statSync(path)
      return under(path)
    } catch (error) {
      throw new ReadError(path, error)
    }
  })
}
