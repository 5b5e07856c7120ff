import {
  configWithState,
  defaultConfig,
  type OpenHashes,
  openHashes,
  type StateFlags,
} from '../../../cli/offline-services.js'
import type { CheckEntry, Config } from '../../../config/load.js'
import { mailsIn } from '../../../formats/mail/mbox.js'
import { openLogFile } from '../../../io/log-file.js'
import { ConfigError } from '../../../lib/problem.js'
import { ReadError } from '../../../lib/system-error.js'
import { showCount } from '../../../terminal/progress.js'
import { say } from '../../../terminal/terminal.js'
import type { Fuzzy } from '../fuzzy.js'
import { mailFiles } from '../io/mail-files.js'
import type { Flag } from '../learner.js'

export interface FuzzyFlags extends StateFlags {
  readonly pipeline?: string
  readonly flag?: Flag
  readonly weight?: number
  readonly hash?: readonly string[]
  readonly json?: boolean
}

interface MailFile {
  readonly file: string
  /** Counted from 1, in a file that has several. */
  readonly index: number | undefined
  readonly bytes: Buffer
}

export async function openFor(
  flags: FuzzyFlags,
  access: 'none' | 'read' | 'write',
): Promise<OpenHashes & { state: string; check(): Promise<Fuzzy> }> {
  const config = await configWithState(flags)
  const state = config.redis?.name ?? config.state
  const entry = (fuzzyEntryOf(config, flags.pipeline) ?? fuzzyEntryOf(defaultConfig(), undefined)) as CheckEntry
  const opened = await openHashes(config, access)
  return { ...opened, state, check: async () => (await entry.create(opened.services)).check as Fuzzy }
}

function fuzzyEntryOf({ pipelines }: Config, wanted: string | undefined): CheckEntry | undefined {
  const found = [...pipelines].flatMap(([name, { checks }]) => {
    const entry = checks.find((each) => each.name === 'fuzzy')
    return entry && name === (wanted ?? name) ? { name, entry } : []
  })
  if (found.length === 0 && wanted !== undefined)
    throw new ConfigError(`the config has no pipeline "${wanted}" with a fuzzy check`)
  if (found.length > 1)
    throw new ConfigError(
      `several pipelines have a fuzzy check; choose one with --pipeline: ${found.map(({ name }) => name).join(', ')}`,
    )
  return found[0]?.entry
}

/** Every mail under the paths, with progress. A file that cannot be read is named, and makes the exit code 1. */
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

/** One behind, since only the second mail tells that the first needs a number. */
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
