import { writeFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import type { Engine } from '../core/guard.js'
import { LogReader, type UserReadOptions } from '../formats/log/reader.js'
import { type LogFile, openLogFile } from '../io/log-file.js'
import { jsonLine } from '../lib/printable.js'
import { ConfigError } from '../lib/problem.js'
import { causeOf } from '../lib/system-error.js'
import { Comparison } from '../replay/comparison.js'
import { LogStream, SORT_WINDOW, type TimedRecord, type Window, windowFor } from '../replay/log-stream.js'
import { mergeByTime } from '../replay/merge.js'
import { ReplayStats } from '../replay/replay-stats.js'
import { summarise } from '../replay/summary.js'
import { showProgress } from '../terminal/progress.js'
import { warn, write } from '../terminal/terminal.js'
import type { GuardFlags, ReadFlags } from './flags.js'
import { guardFromFlags } from './guard-from-flags.js'
import { growYoungHeapAtOnce, limitHeapGrowth } from './heap.js'
import { BadLines, guardWarnings, readOptionsFrom, reportReadProblems } from './reading.js'
import { report } from './report.js'

export interface ReplayFlags extends GuardFlags, ReadFlags {
  readonly json?: boolean
  readonly verdicts?: boolean
  readonly top: number
  readonly html?: string
  readonly against?: string
  readonly samples: boolean
}

const wallClock = (): number => Date.now() / 1000

/**
 * A sort window large enough for the disorder in a typical log. Buffering more lines makes a replay about 50% slower.
 */
const SMALL_WINDOW = { lines: 200, bytes: SORT_WINDOW.bytes }

interface Run {
  readonly guard: Engine
  readonly streams: readonly LogStream[]
  readonly replayStats: ReplayStats
  readonly comparison: Comparison | undefined
  readonly samples: boolean
}

export async function replay(paths: readonly string[], flags: ReplayFlags): Promise<void> {
  limitHeapGrowth()
  growYoungHeapAtOnce()
  const files = paths.map(openLogFile)
  if (paths.some((path) => resolve(path) === (flags.html && resolve(flags.html))))
    throw new ConfigError('--html would overwrite the log; name another file')
  const reading = await readOptionsFrom(flags)
  const { create, limits, samples, catalog } = await guardFromFlags(flags)
  const { against: config, pipeline } = flags
  const other = config === undefined ? undefined : await guardFromFlags({ config, ...(pipeline && { pipeline }) })
  const badLines = new BadLines()
  const [only, second] = files

  /** With `stopIfLate`, the run stops at the first line that is too far out of order for the window to sort. */
  async function run(window: Window, stopIfLate = false): Promise<Run> {
    badLines.startOver()
    const guard = await create()
    const streams = files.map((file) => new LogStream(file, { ...reading, ...badLines, window, now: wallClock }))
    const comparison = other && new Comparison(await other.create())
    const started = {
      guard,
      streams,
      comparison,
      replayStats: new ReplayStats(flags.html !== undefined),
      samples: samples && flags.samples,
    }
    await judgeByTime(started, flags, stopIfLate)
    return started
  }

  let guard: Engine
  if (flags.verdicts && flags.format === 'events' && only && !second) {
    guard = await create()
    await answerEach(only, reading, guard, badLines)
  } else {
    const canStartOver = !flags.verdicts && files.every(({ rereadable }) => rereadable)
    const quick = canStartOver ? await run(SMALL_WINDOW, true) : undefined
    const done = quick?.replayStats.late === 0 ? quick : await run(windowFor(files.length))
    const { streams, replayStats } = done
    guard = done.guard
    if (!flags.verdicts) {
      const bad = { refused: badLines.refusedLines, oversized: badLines.oversizedLines }
      const summary = { ...summarise(replayStats, guard, streams, bad), against: done.comparison?.result() }
      const timelineOf = (source: string) => replayStats.details.get(source)?.timeline
      const options = { limits, catalog, zone: reading.zone, top: flags.top, timelineOf }
      await write(flags.json ? jsonLine(summary) : report(summary, options))
      if (flags.html !== undefined)
        await save(flags.html, (await import('./html-report.js')).htmlReport(summary, replayStats, options))
    }
    reportReadProblems(streams, replayStats.late, flags)
  }
  for (const warning of [...badLines.warnings(), ...guardWarnings(guard)]) warn(warning)
  if (badLines.refusedLines > 0) process.exitCode = 1
}

async function save(path: string, html: string): Promise<void> {
  await writeFile(path, html).catch((error: unknown) => {
    throw new Error(`cannot write ${path}: ${causeOf(error)}`)
  })
}

async function judgeByTime(run: Run, { verdicts }: ReplayFlags, stopIfLate: boolean): Promise<void> {
  const { streams, replayStats } = run
  const hideProgress = verdicts && process.stdout.isTTY ? undefined : showProgress(streams.map(({ file }) => file))
  try {
    for await (const batch of mergeByTime(streams.map((stream) => stream.batches()))) {
      await write(judgeBatch(batch, run, verdicts))
      if (stopIfLate && replayStats.late > 0) break
    }
  } finally {
    hideProgress?.()
  }
}

/** Returns the verdicts as JSON lines if `verdicts` is set, and otherwise an empty string. */
function judgeBatch(
  batch: readonly TimedRecord[],
  { guard, replayStats, comparison, samples }: Run,
  verdicts = false,
): string {
  let output = ''
  for (const record of batch) {
    if (!samples) record.unsampled = true
    const verdict = guard.judge(record, record.time)
    replayStats.add(record, verdict)
    comparison?.add(record, record.time, verdict)
    if (verdicts) output += jsonLine({ ...verdict, file: record.page.file, line: record.line, time: record.time })
    record.release()
  }
  return output
}

/** Writes one line for each input line, immediately and in order, so that another program can drive the guard. */
async function answerEach(file: LogFile, reading: UserReadOptions, guard: Engine, badLines: BadLines): Promise<void> {
  let output = ''
  let time: number | undefined
  const reader = new LogReader(
    file.name,
    { ...reading, writtenAt: file.writtenAt, timed: true },
    {
      record(record) {
        time = record.time ?? time
        output += jsonLine(guard.judge(record, time ?? wallClock()))
      },
      refused(record, reason) {
        badLines.refused(record, reason)
        output += jsonLine({ error: reason, line: record.line })
      },
      oversized: badLines.oversized,
    },
  )
  for await (const chunk of file.chunks()) {
    reader.push(chunk)
    await write(output)
    output = ''
  }
  reader.end()
  await write(output)
}
