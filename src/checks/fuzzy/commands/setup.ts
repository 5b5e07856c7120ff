import { mailsIn } from '../../../formats/mail/mbox.js'
import { openLogFile } from '../../../io/log-file.js'
import { ConfigError } from '../../../lib/problem.js'
import { ReadError } from '../../../lib/system-error.js'
import { showCount } from '../../../terminal/progress.js'
import { say } from '../../../terminal/terminal.js'
import type { CommandConfig, StateFlags } from '../../command-config.js'
import { createCheck } from '../../create-check.js'
import { servicesFrom } from '../../service.js'
import type { EmbeddedStorage } from '../embedded-storage.js'
import type { Fuzzy } from '../fuzzy.js'
import { mailFiles } from '../io/mail-files.js'
import { fuzzyKind } from '../kind.js'
import type { Flag } from '../learner.js'
import { fuzzyStorage } from '../service.js'

export interface FuzzyFlags extends StateFlags {
  readonly pipeline?: string
  readonly flag?: Flag
  readonly weight?: number
  readonly hash?: readonly string[]
  readonly asIs?: boolean
  readonly messageId?: boolean
  readonly json?: boolean
}

export const NOTHING_TO_HASH = 'it has too little text of its own to hash, and no link, image or attachment'

interface MailFile {
  readonly file: string
  /** The mail's position in its file, from 1. Undefined if the file has only one mail. */
  readonly index: number | undefined
  readonly bytes: Buffer
}

export async function storageOf(config: CommandConfig): Promise<EmbeddedStorage> {
  return (await config.service(fuzzyStorage)) as EmbeddedStorage
}

/** Returns the fuzzy check of the wanted pipeline, or a check with the default options if the config has none. */
export async function fuzzyCheckOf(config: CommandConfig, wanted: string | undefined): Promise<Fuzzy> {
  const found = [...config.checksOfKind(fuzzyKind)].filter(([name]) => name === (wanted ?? name))
  if (found.length === 0 && wanted !== undefined)
    throw new ConfigError(`the config has no pipeline "${wanted}" with a fuzzy check`)
  if (found.length > 1)
    throw new ConfigError(
      `several pipelines have a fuzzy check; choose one with --pipeline: ${found.map(([name]) => name).join(', ')}`,
    )
  const [, create] = found[0] ?? []
  return create ? create() : createCheck(fuzzyKind, {}, servicesFrom([[fuzzyStorage, await storageOf(config)]]))
}

/** Yields every mail under the paths and shows progress. An unreadable file is reported and sets the exit code to 1. */
export async function* mailsUnder(paths: readonly string[]): AsyncGenerator<MailFile> {
  const files = mailFiles(paths)
  const progress = { done: 0, total: files.length, mails: 0 }
  const hide = showCount(progress)
  try {
    for (const file of files) {
      try {
        yield* numbered(file, mailsIn(openLogFile(file).chunks()), progress)
      } catch (error) {
        if (!(error instanceof ReadError)) throw error
        say(error.message)
        process.exitCode = 1
      }
      progress.done++
    }
  } finally {
    hide()
  }
}

/** Numbers a file's mails. It reads one mail ahead, because the first mail gets a number only if a second follows. */
async function* numbered(
  file: string,
  mails: AsyncIterable<Buffer>,
  progress: { mails: number },
): AsyncGenerator<MailFile> {
  let count = 0
  let held: Buffer | undefined
  for await (const bytes of mails) {
    if (held) yield { file, index: count, bytes: held }
    held = bytes
    count++
    progress.mails++
  }
  if (held) yield { file, index: count > 1 ? count : undefined, bytes: held }
}

export function nameOf({ file, index }: MailFile): string {
  return index === undefined ? file : `${file}, mail ${index}`
}
