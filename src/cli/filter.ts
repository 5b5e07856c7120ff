import { constants } from 'node:os'
import { SystemClock } from '../core/clock.js'
import type { Engine } from '../core/guard.js'
import type { Notice } from '../core/notice.js'
import { describeOpenBan, describeOpenTrimming } from '../explain/notices.js'
import { isTrimming } from '../explain/shares.js'
import { LineFilter } from '../filter/line-filter.js'
import { type LogFile, openLogFile } from '../io/log-file.js'
import { formatNumber, pluralize } from '../lib/text.js'
import { say, warn, write } from '../terminal/terminal.js'
import type { GuardFlags, ReadFlags } from './flags.js'
import { guardFromFlags } from './guard-from-flags.js'
import { BadLines, guardWarnings, readerWarnings, readOptionsFrom } from './reading.js'

const TICK_MILLISECONDS = 200
const OPEN_BANS_NAMED = 100
/** After a signal, how long a slow reader has to read the lines that already passed. */
const GRACE_MILLISECONDS = 2000

export async function filter(paths: readonly string[], flags: GuardFlags & ReadFlags): Promise<void> {
  const files = (paths.length > 0 ? paths : ['-']).map(openLogFile)
  const clock = new SystemClock()
  const options = await readOptionsFrom(flags)
  const { create, catalog } = await guardFromFlags(flags, clock)
  const guard = await create()
  const announce = (notices: readonly Notice[]): void => {
    for (const notice of notices) say(catalog.describe(notice))
  }
  const badLines = new BadLines()
  let current: LineFilter | undefined
  let stopped = false

  async function copyAll(): Promise<void> {
    for (const file of files) {
      current = new LineFilter(file.name, { ...options, writtenAt: file.writtenAt }, guard, clock, {
        ...badLines,
        notices: announce,
      })
      for await (const chunk of file.chunks()) {
        if (stopped) return
        await write(...current.push(chunk))
      }
      await write(...current.end())
      for (const warning of readerWarnings(file.name, current.reader, flags)) warn(warning)
    }
  }

  const ticks = setInterval(() => {
    announce(guard.tick())
    // While stdout applies backpressure the input is not being read, so it must not be treated as idle.
    if (process.stdout.writableNeedDrain) return
    // Even an empty write reveals that a socket's reader has gone, which matters while a ban drops every line.
    process.stdout.write(Buffer.concat(current?.idle() ?? []))
  }, TICK_MILLISECONDS)

  try {
    await Promise.race([copyAll(), interruption()])
  } finally {
    stopped = true
    clearInterval(ticks)
    // After a signal or a failed read, an incomplete line may still be buffered.
    process.stdout.write(Buffer.concat(current?.end() ?? []))
    announce(guard.tick())
    summarise(guard, badLines, files)
  }
}

function interruption(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM'] as const) {
      process.once(signal, () => {
        process.exitCode = 128 + constants.signals[signal]
        setTimeout(() => process.exit(), GRACE_MILLISECONDS)
        resolve()
      })
    }
  })
}

function summarise(guard: Engine, badLines: BadLines, files: readonly LogFile[]): void {
  const stats = guard.stats()
  const bans = guard.bans().sort((a, b) => b.dropped - a.dropped)
  for (const ban of bans.slice(0, OPEN_BANS_NAMED)) say(describeOpenBan(ban))
  if (bans.length > OPEN_BANS_NAMED) say(`and ${pluralize(bans.length - OPEN_BANS_NAMED, 'more ban')}`)
  for (const trimming of guard.alarms().filter(isTrimming)) say(describeOpenTrimming(trimming))
  for (const warning of [...badLines.warnings(), ...guardWarnings(guard, stats)]) warn(warning)
  if (stats.dropped === 0) return
  say(`dropped ${formatNumber(stats.dropped)} of ${pluralize(stats.events, 'event')} in all`)
  if (files.some(({ size }) => size !== undefined))
    say('a file is read all at once; to judge it by its own times, use "replay"')
}
