import { existsSync } from 'node:fs'
import { ConfigError } from '../../../lib/problem.js'
import { pluralize } from '../../../lib/text.js'
import { say, warn } from '../../../terminal/terminal.js'
import type { OpenConfig } from '../../command-config.js'
import type { Fuzzy } from '../fuzzy.js'
import { DIGEST_BYTES, HASH_TEXT } from '../hash.js'
import { mailFiles } from '../io/mail-files.js'
import { type Flag, LearnError } from '../learner.js'
import { NothingToHash } from '../trainer.js'
import { type FuzzyFlags, fuzzyCheckOf, mailsUnder, NOTHING_TO_HASH, nameOf } from './setup.js'

/** How many mails share one disk write. A UDP server cannot take more than this at once. */
const IN_FLIGHT = 64
const MAX_WARNINGS = 10

interface Counts {
  mails: number
  hashes: number
  /** Mails that have nothing to hash, and mails whose hashes were left as they were. */
  skipped: number
  unchanged: number
}

const hashes = (count: number): string => pluralize(count, 'hash', 'hashes')

export async function add(paths: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<void> {
  const options = { as_is: flags.asIs, store_message_id: flags.messageId }
  const counts = await withCheck(paths, flags, open, (check) =>
    writeEach(
      paths,
      (mail) => check.add(mail, flags.flag as Flag, flags.weight, options),
      'it was learned as good, and stays good. To learn it as spam, first run "fuzzy del" on it',
    ),
  )
  const good = counts.unchanged > 0 ? `; ${pluralize(counts.unchanged, 'mail')} stayed good` : ''
  say(`learned ${hashes(counts.hashes)} of ${pluralize(counts.mails, 'mail')}${describeSkipped(counts)}${good}`)
}

export async function del(given: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<void> {
  if (given.length === 0 && !flags.hash) throw new ConfigError('name the mails or the hashes to delete')
  const paths = given.filter((each) => !HASH_TEXT.test(each) || existsSync(each))
  const named = [...(flags.hash ?? []), ...given.filter((each) => !paths.includes(each))]
  const whole = await wholeHashes(named, flags, open)
  const under = flags.flag === undefined ? '' : ` under flag ${flags.flag}`
  const counts = await withCheck(paths, flags, open, async (check) => {
    const deleted = await check.deleteHashes(whole, flags.flag).catch(asUsageError)
    for (const hash of named.filter((each) => !deleted.some((digest) => digest.startsWith(each.trim().toLowerCase()))))
      warn(`the hash ${hash} is not stored${under}`)
    const unknown = `it was not learned${under}. If it is like a learned mail, "fuzzy check" shows the hash to delete`
    const ofMails = await writeEach(paths, (mail) => check.delete(mail, flags.flag), unknown)
    return { ...ofMails, hashes: ofMails.hashes + deleted.length }
  })
  const ofMails = counts.mails > 0 ? ` of ${pluralize(counts.mails, 'mail')}` : ''
  say(
    `${counts.hashes > 0 ? `forgot ${hashes(counts.hashes)}${ofMails}` : 'nothing was deleted'}${describeSkipped(counts)}`,
  )
}

/** Completing a short hash reads the stored hashes, which a command that only writes does not do. */
async function wholeHashes(named: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<readonly string[]> {
  if (named.every(({ length }) => length >= 2 * DIGEST_BYTES)) return named
  const config = await open(flags, 'read')
  try {
    return (await fuzzyCheckOf(config, flags.pipeline)).wholeHashes(named, flags.flag)
  } catch (error) {
    return asUsageError(error)
  } finally {
    await config.close()
  }
}

async function withCheck(
  paths: readonly string[],
  flags: FuzzyFlags,
  open: OpenConfig,
  work: (check: Fuzzy) => Promise<Counts>,
): Promise<Counts> {
  // Check the paths before opening the state, so that a wrong path does not leave a new folder behind.
  mailFiles(paths)
  const config = await open(flags, 'write')
  try {
    const check = await fuzzyCheckOf(config, flags.pipeline)
    // This fails if no rule has the flag.
    await check.deleteHashes([], flags.flag).catch(asUsageError)
    return await work(check)
  } finally {
    await config.close()
  }
}

/** `ifUnchanged` is the warning for a mail for which `write` changed no hash. */
async function writeEach(
  paths: readonly string[],
  write: (mail: Buffer) => Promise<string[]>,
  ifUnchanged: string,
): Promise<Counts> {
  const counts = { mails: 0, hashes: 0, skipped: 0, unchanged: 0 }
  const writes: Promise<unknown>[] = []
  const settle = async (): Promise<void> => {
    const [failure] = (await Promise.all(writes.splice(0))).filter(Boolean)
    if (failure) throw failure
  }
  for await (const mail of mailsUnder(paths)) {
    const note = (kind: 'skipped' | 'unchanged', warning: string): void => {
      if (++counts[kind] <= MAX_WARNINGS) warn(`${nameOf(mail)}: ${warning}`)
    }
    const written = write(mail.bytes).then(({ length }) => {
      if (length === 0) note('unchanged', ifUnchanged)
      else counts.mails++
      counts.hashes += length
    })
    writes.push(
      written.catch((error: unknown) => (error instanceof NothingToHash ? note('skipped', NOTHING_TO_HASH) : error)),
    )
    if (writes.length === IN_FLIGHT || mail.bytes.length > 2 ** 20) await settle()
  }
  await settle()
  return counts
}

function describeSkipped({ skipped }: Counts): string {
  return skipped > 0 ? `; ${pluralize(skipped, 'mail')} had nothing to hash` : ''
}

function asUsageError(error: unknown): never {
  if (!(error instanceof LearnError) || ![400, 404].includes(error.status)) throw error
  throw new ConfigError(
    error.status === 404 ? `${error.message}: no rule that may learn has it in its fuzzy_map` : error.message,
  )
}
