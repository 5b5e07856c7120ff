import { createWriteStream, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { createChecks } from '../config/check-entry.js'
import { loadConfig } from '../config/load.js'
import { Engine } from '../core/guard.js'
import { type LogFile, openLogFile } from '../io/log-file.js'
import { formatNumber, pluralize } from '../lib/text.js'
import { formatDuration } from '../lib/units.js'
import { ConfigFile } from '../options/config-file.js'
import { LogStream, type TimedRecord, windowFor } from '../replay/log-stream.js'
import { mergeByTime } from '../replay/merge.js'
import { Peaks } from '../replay/peaks.js'
import { LONG_INTERVALS, proposalFor } from '../replay/proposal.js'
import { ReplayStats } from '../replay/replay-stats.js'
import { showProgress } from '../terminal/progress.js'
import { say, warn, write } from '../terminal/terminal.js'
import { DEFAULT_LIMIT, type GuardFlags, type ReadFlags } from './flags.js'
import { BadLines, readOptionsFrom, reportReadProblems } from './reading.js'
import { percent } from './report.js'

const NAMED = 10
const SHORT_LOG_SECONDS = 600

export async function tune(paths: readonly string[], flags: ReadFlags & Pick<GuardFlags, 'interval'>): Promise<void> {
  const { interval = DEFAULT_LIMIT.intervalSeconds } = flags
  const files = await Promise.all(paths.map(openLogFile).map(rereadable))
  const [reading, badLines] = [await readOptionsFrom(flags), new BadLines()]

  async function read(take: (record: TimedRecord) => void): Promise<LogStream[]> {
    badLines.startOver()
    const options = { ...reading, ...badLines, window: windowFor(files.length), now: () => Date.now() / 1000 }
    const streams = files.map((file) => new LogStream(file, options))
    const hideProgress = showProgress(files)
    try {
      for await (const batch of mergeByTime(streams.map((stream) => stream.batches()))) {
        for (const record of batch) {
          take(record)
          record.release()
        }
      }
    } finally {
      hideProgress()
    }
    return streams
  }

  const [peaks, longPeaks] = [new Peaks(interval), new Peaks(LONG_INTERVALS * interval)]
  await read(({ source, time }) => {
    peaks.add(source, time)
    longPeaks.add(source, time)
  })
  const found = peaks.list()
  if (found.length === 0) throw new Error('there is no event to tune by')
  const proposal = proposalFor(found, longPeaks.list(), interval)
  const entries = loadConfig(new ConfigFile('proposal', Buffer.from(proposal))).pipelines.get('default')?.checks ?? []
  const guard = new Engine({ checks: (await createChecks(entries)).checks })
  const replayStats = new ReplayStats()
  const streams = await read((record) => replayStats.add(record, guard.judge(record, record.time)))
  await write(proposal)

  const { events, dropped } = guard.stats()
  for (const { source, flood } of found.filter((each) => each.flood).slice(-NAMED))
    say(
      `taken for a flood, and not for normal: ${source} at ${reading.zone.format(flood?.time ?? 0)}, with ${formatNumber(flood?.peak ?? 0)} in ${formatDuration(2 * interval)}`,
    )
  say(
    `this config would have dropped ${formatNumber(dropped)} of ${pluralize(events, 'event')} (${percent(dropped, events)})`,
  )
  for (const { source, ...own } of replayStats
    .ranking()
    .filter((each) => each.dropped > 0)
    .slice(0, NAMED))
    say(`  ${formatNumber(own.dropped)} of ${formatNumber(own.events)} from ${source}`)
  if (replayStats.last - (replayStats.first ?? 0) < SHORT_LOG_SECONDS)
    warn('the log covers less than ten minutes; tune by one that has your busiest hours')
  reportReadProblems(streams, replayStats.late, flags)
  for (const warning of badLines.warnings()) warn(warning)
}

/** The log is read twice, so a pipe is first copied to a file. */
async function rereadable(file: LogFile): Promise<LogFile> {
  if (file.rereadable) return file
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  await pipeline(file.chunks(), createWriteStream(join(folder, 'log')))
  return Object.assign(openLogFile(join(folder, 'log')), { name: file.name, writtenAt: file.writtenAt })
}
