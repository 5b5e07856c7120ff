import type { Engine } from '../core/guard.js'
import { MAX_LINE_LENGTH } from '../formats/blocks.js'
import type { LogReader, UserReadOptions } from '../formats/log/reader.js'
import type { LogRecord } from '../formats/log/record.js'
import type { Selector } from '../formats/log/selector.js'
import { Zone } from '../formats/time/zone.js'
import { ConfigError } from '../lib/problem.js'
import { messageOf, pluralize } from '../lib/text.js'
import type { LogStream } from '../replay/log-stream.js'
import { say, warn } from '../terminal/terminal.js'
import type { ReadFlags } from './flags.js'

const LINES_NAMED = 10
const LIMIT = `${MAX_LINE_LENGTH / 2 ** 20} MiB`

export async function readOptionsFrom(flags: ReadFlags): Promise<UserReadOptions> {
  return {
    format: flags.format === 'auto' ? undefined : flags.format,
    source: await selectorOf('source', flags.source),
    time: await selectorOf('time', flags.time),
    zone: flags.timezone ?? new Zone(),
    year: flags.year,
    dateOrder: flags.dateOrder,
  }
}

async function selectorOf(flag: 'source' | 'time', text: string | undefined): Promise<Selector | undefined> {
  if (text === undefined) return undefined
  const { compileSelector } = await import('../formats/log/selector.js')
  try {
    return compileSelector(text, flag)
  } catch (error) {
    throw new ConfigError(`--${flag}: ${messageOf(error)}`)
  }
}

/** Counts refused and oversized lines, and reports the first few of each kind on stderr. */
export class BadLines {
  refusedLines = 0
  oversizedLines = 0
  readonly #named = new Set<string>()

  readonly refused = ({ page, line }: LogRecord, reason: string): void => {
    if (++this.refusedLines <= LINES_NAMED) this.#name(`${page.file}:${line}: not judged: ${reason}`)
  }

  readonly oversized = ({ page, line }: LogRecord): void => {
    if (++this.oversizedLines <= LINES_NAMED) {
      this.#name(`${page.file}:${line}: oversized line, longer than the limit of ${LIMIT}; judged by its start`)
    }
  }

  /**
   * Resets the counts for a second pass over the same files. Lines that were already reported are not reported again.
   */
  startOver(): void {
    this.refusedLines = 0
    this.oversizedLines = 0
  }

  #name(warning: string): void {
    if (!this.#named.has(warning)) warn(warning)
    this.#named.add(warning)
  }

  /** Returns the totals as warnings, to print at the end of a run. */
  warnings(): string[] {
    return [
      ...(this.refusedLines > 0 ? [`${pluralize(this.refusedLines, 'line')} could not be judged`] : []),
      ...(this.oversizedLines > 0 ? [`${pluralize(this.oversizedLines, 'oversized line')} in all`] : []),
    ]
  }
}

/** Returns warnings about flags that matched no line, and about date orders that the reader had to guess. */
export function readerWarnings(file: string, reader: LogReader, flags: ReadFlags): string[] {
  const used = reader.formats
  if (used.length === 0) return []
  const warnings: string[] = []
  const { format = 'auto', source } = flags
  if (format !== 'auto' && format !== 'events' && !used.includes(format)) {
    warnings.push(`no line is in the format ${format}, so all were read as plain text`)
  }
  if (source !== undefined && reader.selected === 0)
    warnings.push(`--source ${source} matched no line, so the usual sources were used`)
  const { guess } = reader.times.calendar.dateOrder
  if (guess)
    warnings.push(
      `the date ${guess.date} is ambiguous and was read as ${guess.order}; if that is wrong, set --date-order`,
    )
  return warnings.map((warning) => `${file}: ${warning}`)
}

/** Returns warnings about checks that matched nothing, ran in shadow mode, reached a limit or failed. */
export function guardWarnings(guard: Engine, { checks } = guard.stats()): string[] {
  return checks.flatMap((stats, index) => {
    const { name, shadowed, failed, evicted, untracked, read, matched, oversized, problem } = stats
    return [
      ...(problem ? [`${name}: ${String(problem)}`] : []),
      ...(read && matched === 0
        ? [`${name} read ${pluralize(Number(read), 'line')} and matched none; is this the right log?`]
        : []),
      ...(oversized ? [`${name} left ${pluralize(Number(oversized), 'oversized line')} unread`] : []),
      ...(guard.stages[index]?.traits?.statWarnings?.(stats) ?? []),
      ...(shadowed > 0
        ? [`${name} is in shadow, and passed ${pluralize(shadowed, 'event')} that it would have dropped`]
        : []),
      ...(failed > 0 ? [`${name} failed ${pluralize(failed, 'time')}, and dropped nothing then`] : []),
      ...(evicted ? [`${name} reached max_sources, and evicted ${pluralize(Number(evicted), 'quiet source')}`] : []),
      ...(untracked
        ? [`${name} had max_sources full of bans, and passed ${pluralize(Number(untracked), 'event')} uncounted`]
        : []),
    ]
  })
}

/** Reports the problems found while reading logs by their timestamps. A damaged file sets the exit code to 1. */
export function reportReadProblems(streams: readonly LogStream[], late: number, flags: ReadFlags): void {
  for (const { file, reader, readError } of streams) {
    for (const warning of readerWarnings(file.name, reader, flags)) warn(warning)
    if (readError === undefined) continue
    say(`${readError.message}; the replay has its first ${pluralize(reader.line, 'line')}`)
    process.exitCode = 1
  }
  if (late > 0) {
    warn(
      `${pluralize(late, 'line')} came too far out of order to be judged in place, which can overstate a flood; sort the log, or give its parts as separate files`,
    )
  }
}
