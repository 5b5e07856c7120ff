import { constants } from 'node:os'
import { SystemClock } from '../core/clock.js'
import type { Notice } from '../core/notice.js'
import { ConfigError } from '../core/problem.js'
import { causeOf } from '../core/system-error.js'
import { counted, grouped } from '../core/text.js'
import { LineFilter } from '../filter/line-filter.js'
import { type LogFile, openLogFile } from '../inputs/log-file.js'
import type { GuardFlags, ReadFlags } from './flags.js'
import { guardFromFlags } from './guard-from-flags.js'
import { BadLines, guardWarnings, readerWarnings, readOptionsFrom } from './reading.js'
import { say, warn, write } from './terminal.js'
import { describeNotice, describeOpenBan } from './wording.js'

const TICK_MILLISECONDS = 200
const OPEN_BANS_NAMED = 100
/** After a signal, how long a slow reader gets to take what has already passed. */
const GRACE_MILLISECONDS = 2000

export async function filter(paths: readonly string[], flags: GuardFlags & ReadFlags): Promise<void> {
  const clock = new SystemClock()
  const options = await readOptionsFrom(flags)
  const { guard } = await guardFromFlags(flags, clock)
  const files = (paths.length > 0 ? paths : ['-']).map(openLogFile)
  const badLines = new BadLines()
  const notices = (list: readonly Notice[]): void => {
    for (const notice of list) say(describeNotice(notice))
  }
  let current: LineFilter | undefined

  async function copy(file: LogFile): Promise<void> {
    const lines = new LineFilter(file.name, { ...options, writtenAt: file.writtenAt }, guard, clock, {
      ...badLines,
      notices,
    })
    current = lines
    try {
      for await (const chunk of file.chunks()) {
        if (!current) return
        await write(...lines.push(chunk))
      }
    } catch (error) {
      if (error instanceof ConfigError) throw new ConfigError(`${file.name}:${lines.reader.line}: ${error.message}`)
      throw new Error(`cannot read ${file.name}: ${causeOf(error)}`)
    } finally {
      if (current) await write(...lines.end())
      current = undefined
    }
    for (const warning of readerWarnings(file.name, lines.reader, flags)) warn(warning)
  }

  function summarise(): void {
    notices(guard.tick())
    const stats = guard.stats()
    const bans = guard.bans().sort((a, b) => b.dropped - a.dropped)
    for (const ban of bans.slice(0, OPEN_BANS_NAMED)) say(describeOpenBan(ban))
    if (bans.length > OPEN_BANS_NAMED) say(`and ${counted(bans.length - OPEN_BANS_NAMED, 'more ban')}`)
    for (const warning of [...badLines.warnings(), ...guardWarnings(stats)]) warn(warning)
    if (stats.dropped === 0) return
    say(`dropped ${grouped(stats.dropped)} of ${counted(stats.events, 'event')} in all`)
    if (files.some(({ size }) => size !== undefined))
      say('a file is read all at once; to judge it by its own times, use "replay"')
  }

  const ticks = setInterval(() => {
    notices(guard.tick())
    // While stdout is full the input is not silent, only unread.
    if (current && !process.stdout.writableNeedDrain) void write(...current.idle())
  }, TICK_MILLISECONDS)

  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => {
      const rest = Buffer.concat(current?.end() ?? [])
      const exit = (): never => process.exit(128 + constants.signals[signal])
      current = undefined
      files.length = 0
      summarise()
      process.stdout.write(rest, exit)
      setTimeout(exit, GRACE_MILLISECONDS)
    })
  }

  try {
    for (const file of files) await copy(file)
  } finally {
    clearInterval(ticks)
    if (files.length > 0) summarise()
  }
}
