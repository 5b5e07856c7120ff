import type { Engine } from '../core/guard.js'
import { jsonLine } from '../core/printable.js'
import { counted } from '../core/text.js'
import { LogReader, type Reading } from '../formats/log/reader.js'
import { type LogFile, openLogFile } from '../inputs/log-file.js'
import { LogStream, SORT_WINDOW, type TimedRecord, type Window } from '../replay/log-stream.js'
import { mergeByTime } from '../replay/merge.js'
import { summarise } from '../replay/summary.js'
import { Tally } from '../replay/tally.js'
import type { GuardFlags, ReadFlags } from './flags.js'
import { guardFromFlags } from './guard-from-flags.js'
import { keepHeapTight } from './heap.js'
import { showProgress } from './progress.js'
import { BadLines, guardWarnings, readerWarnings, readOptionsFrom } from './reading.js'
import { report } from './report.js'
import { say, warn, write } from './terminal.js'

export interface ReplayFlags extends GuardFlags, ReadFlags {
  readonly json?: boolean
  readonly verdicts?: boolean
  readonly top: number
}

const wallClock = (): number => Date.now() / 1000

/** Mends the disorder of a usual log. Holding more lines makes a replay half as slow again. */
const SMALL_WINDOW = { lines: 200, bytes: SORT_WINDOW.bytes }

interface Run {
  readonly guard: Engine
  readonly streams: readonly LogStream[]
  readonly tally: Tally
}

export async function replay(paths: readonly string[], flags: ReplayFlags): Promise<void> {
  keepHeapTight()
  const files = paths.map(openLogFile)
  const reading = await readOptionsFrom(flags)
  const { create, limits } = await guardFromFlags(flags)
  const badLines = new BadLines()
  const [only, second] = files

  /** With `unlessLate`, it gives up at the first line that the window cannot put in its place. */
  async function run(window: Window, unlessLate = false): Promise<Run> {
    badLines.startOver()
    const guard = await create()
    const streams = files.map((file) => new LogStream(file, { ...reading, ...badLines, window, now: wallClock }))
    return { guard, streams, tally: await judgeByTime(streams, guard, flags, unlessLate) }
  }

  let guard: Engine
  if (flags.verdicts && flags.format === 'events' && only && !second) {
    guard = await create()
    await answerEach(only, reading, guard, badLines)
  } else {
    const canStartOver = !flags.verdicts && files.every(({ rereadable }) => rereadable)
    const quick = canStartOver ? await run(SMALL_WINDOW, true) : undefined
    const window = {
      lines: Math.max(SORT_WINDOW.lines / files.length, 500),
      bytes: Math.max(SORT_WINDOW.bytes / files.length, 2 ** 17),
    }
    const done = quick?.tally.late === 0 ? quick : await run(window)
    const { streams, tally } = done
    guard = done.guard
    if (!flags.verdicts) {
      const summary = summarise(tally, guard, streams, {
        refused: badLines.refusedLines,
        oversized: badLines.oversizedLines,
      })
      const timelineOf = (source: string) => tally.details.get(source)?.timeline
      await write(
        flags.json ? jsonLine(summary) : report(summary, { limits, zone: reading.zone, top: flags.top, timelineOf }),
      )
    }
    complain(streams, tally, flags)
  }
  for (const warning of [...badLines.warnings(), ...guardWarnings(guard.stats())]) warn(warning)
  if (badLines.refusedLines > 0) process.exitCode = 1
}

async function judgeByTime(
  streams: readonly LogStream[],
  guard: Engine,
  { verdicts }: ReplayFlags,
  unlessLate: boolean,
): Promise<Tally> {
  const tally = new Tally()
  const hideProgress = verdicts && process.stdout.isTTY ? undefined : showProgress(streams.map(({ file }) => file))
  try {
    for await (const batch of mergeByTime(streams.map((stream) => stream.batches()))) {
      await write(judgeBatch(batch, guard, tally, verdicts))
      if (unlessLate && tally.late > 0) break
    }
  } finally {
    hideProgress?.()
  }
  return tally
}

/** Returns the verdicts, if they are wanted. */
function judgeBatch(batch: readonly TimedRecord[], guard: Engine, tally: Tally, verdicts = false): string {
  let output = ''
  for (const record of batch) {
    const verdict = guard.judge(record, record.time)
    tally.add(record, verdict)
    if (verdicts) output += jsonLine({ ...verdict, file: record.page.file, line: record.line, time: record.time })
    record.release()
  }
  return output
}

/** One line out for each line in, at once and in its order, so that another program can drive the guard. */
async function answerEach(file: LogFile, reading: Reading, guard: Engine, badLines: BadLines): Promise<void> {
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

function complain(streams: readonly LogStream[], { late }: Tally, flags: ReadFlags): void {
  for (const { file, reader, damage } of streams) {
    for (const warning of readerWarnings(file.name, reader, flags)) warn(warning)
    if (damage === undefined) continue
    say(`${damage.message}; the replay has its first ${counted(reader.line, 'line')}`)
    process.exitCode = 1
  }
  if (late > 0) {
    warn(
      `${counted(late, 'line')} came too far out of order to be judged in place, which can overstate a flood; sort the log, or give its parts as separate files`,
    )
  }
}
