import { readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ReadError } from '../../../lib/system-error.js'

/** Matches the index and metadata files that mail programs keep next to the mails. */
const NON_MAIL_FILES =
  /^(\.|dovecot|courier|maildirfolder$|maildirsize$|subscriptions$|Thumbs\.db$|desktop\.ini$)|\.msf$/i

/** Expands the paths into a list of files, searching folders recursively. `-` means standard input. */
export function mailFiles(paths: readonly string[]): string[] {
  const visited = new Set<string>()

  function under(path: string): string[] {
    if (path === '-' || !statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path]
    if (visited.has(realpathSync(path))) return []
    visited.add(realpathSync(path))
    const names = readdirSync(path).sort()
    // In a Maildir, read only cur and new: tmp has half-written mails, and subfolders have other kinds of mail.
    const wanted =
      names.includes('cur') && names.includes('new')
        ? ['cur', 'new']
        : names.filter((name) => !NON_MAIL_FILES.test(name))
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
