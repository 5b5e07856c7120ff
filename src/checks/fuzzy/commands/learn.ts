import { ConfigError } from '../../../lib/problem.js'
import { pluralize } from '../../../lib/text.js'
import { say, warn } from '../../../terminal/terminal.js'
import type { OpenConfig } from '../../command-config.js'
import { type Fuzzy, NothingToHash } from '../fuzzy.js'
import { mailFiles } from '../io/mail-files.js'
import { type Flag, LearnError } from '../learner.js'
import { type FuzzyFlags, fuzzyCheckOf, mailsUnder, nameOf } from './setup.js'

/** How many mails share one disk write. A UDP server cannot take more than this at once. */
const IN_FLIGHT = 64
const MAX_SKIP_WARNINGS = 10

export async function add(paths: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<void> {
  await learn(paths, flags, open, 'learned', (check, mail) => check.add(mail, flags.flag as Flag, flags.weight))
}

export async function del(paths: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<void> {
  if (paths.length === 0 && !flags.hash) throw new ConfigError('name the mails to forget, or give --hash')
  await learn(paths, flags, open, 'forgot', (check, mail) => check.delete(mail, flags.flag))
}

async function learn(
  paths: readonly string[],
  flags: FuzzyFlags,
  open: OpenConfig,
  done: string,
  write: (check: Fuzzy, mail: Buffer) => Promise<string[]>,
): Promise<void> {
  // Check the paths before opening the state, so that a wrong path does not leave a new folder behind.
  mailFiles(paths)
  const config = await open(flags, 'write')
  const check = await fuzzyCheckOf(config, flags.pipeline)
  const counts = { mails: 0, hashes: 0, skipped: 0 }
  let writes: Promise<unknown>[] = []
  const settle = async (): Promise<void> => {
    const [failure] = (await Promise.all(writes)).filter(Boolean)
    writes = []
    if (failure) throw failure
  }
  try {
    counts.hashes += (await check.deleteHashes(flags.hash ?? [], flags.flag).catch(asUsageError)).length
    for await (const mail of mailsUnder(paths)) {
      const written = write(check, mail.bytes).then(({ length }) => {
        counts.mails++
        counts.hashes += length
      })
      writes.push(
        written.catch((error: unknown) => {
          if (!(error instanceof NothingToHash)) return error
          if (++counts.skipped <= MAX_SKIP_WARNINGS) warn(`${nameOf(mail)}: no part of it is long enough to hash`)
          return undefined
        }),
      )
      if (writes.length === IN_FLIGHT || mail.bytes.length > 2 ** 20) await settle()
    }
    await settle()
  } finally {
    await config.close()
  }
  const skipped = counts.skipped > 0 ? `; ${pluralize(counts.skipped, 'mail')} had nothing to hash` : ''
  say(
    `${done} ${pluralize(counts.hashes, 'hash', 'hashes')}${paths.length > 0 ? ` of ${pluralize(counts.mails, 'mail')}` : ''}${skipped}`,
  )
}

function asUsageError(error: unknown): never {
  if (!(error instanceof LearnError) || ![400, 404].includes(error.status)) throw error
  throw new ConfigError(
    error.status === 404 ? `${error.message}: no rule that may learn has it in its fuzzy_map` : error.message,
  )
}
