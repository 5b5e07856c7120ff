import { readFileSync } from 'node:fs'
import { Command, InvalidArgumentError, Option } from 'commander'
import { ConfigError } from '../core/problem.js'
import { messageOf } from '../core/text.js'
import { parseDuration } from '../core/units.js'
import { FORMAT_NAMES } from '../formats/log/format.js'
import { DATE_ORDERS } from '../formats/time/date-order.js'
import { Zone } from '../formats/time/zone.js'
import { DEFAULT_LIMIT, type GuardFlags, type ReadFlags } from './flags.js'
import type { ReplayFlags } from './replay.js'
import { printable } from './terminal.js'

/** The command line. Each command loads its own code, so that none pays for another's dependencies. */
export function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
    version: string
  }
  const program = new Command('breakwater')
    .description('A flood and spam guard: one noisy sender never drowns the others, and every drop can be explained.')
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text, put) =>
        put(
          text
            .split('\n')
            .map(printable)
            .join('\n')
            .replace(/^error/, 'breakwater'),
        ),
    })
    .addHelpText(
      'after',
      '\nExamples:\n  some-service | breakwater filter --threshold 100\n  breakwater replay --threshold 100 /var/log/syslog',
    )

  withLogOptions(program.command('filter'))
    .description('copy the lines that pass to stdout, judged by the wall clock')
    .argument('[FILE...]', 'read these in turn, in place of stdin')
    .action(async (files: string[], flags: GuardFlags & ReadFlags) =>
      (await import('./filter.js')).filter(files, flags),
    )

  withLogOptions(program.command('replay'))
    .description("report what a config would have done to a log, judged by the log's own time")
    .argument('<FILE...>', 'logs, plain or gzip, merged by time; - is stdin')
    .option(
      '--timezone <ZONE>',
      "of times that name none, such as UTC or Europe/Berlin (default: the system's)",
      checked((name) => new Zone(name)),
    )
    .option(
      '--year <YEAR>',
      "of a log's first date, if it has none (default: from when the file was written)",
      wholeNumber(1970, 5000),
    )
    .option('--top <N>', 'how many sources the report lists', wholeNumber(1), 20)
    .option('--json', 'print the report as one JSON object')
    .addOption(new Option('--verdicts', 'print one JSON verdict for each event, and no report').conflicts('json'))
    .action(async (files: string[], flags: ReplayFlags) => (await import('./replay.js')).replay(files, flags))

  program
    .command('check')
    .description('validate a config, and print the limits that it sets')
    .argument('[CONFIG]', 'the same as -c')
    .option('-c, --config <CONFIG>', 'a YAML or JSON file')
    .action(async (given: string | undefined, { config = given }: GuardFlags) => {
      if (config === undefined || (given ?? config) !== config)
        throw new ConfigError('name one config to check: breakwater check -c CONFIG')
      await (await import('./check.js')).check(config)
    })

  program
    .command('import')
    .description("print our config for another system's, and name what could not be carried over")
    .argument('<SYSTEM>', 'file.d')
    .argument('<FILE>', "that system's config; - is stdin")
    .action(async (system: string, file: string) => (await import('./import.js')).importConfig(system, file))

  program
    .command('schema')
    .description("print the config's JSON Schema")
    .action(async () => (await import('./schema.js')).printSchema())

  return program
}

function withLogOptions(command: Command): Command {
  const { threshold, intervalSeconds } = DEFAULT_LIMIT
  return command
    .option('-c, --config <CONFIG>', 'a YAML or JSON file')
    .option('--pipeline <NAME>', 'which pipeline of the config, if it has several')
    .option(
      '--threshold <N>',
      `ban a source at N events per interval (default without a config: ${threshold})`,
      wholeNumber(-1),
    )
    .option('--interval <DURATION>', `the interval of --threshold (default: ${intervalSeconds}s)`, checked(intervalOf))
    .addOption(new Option('--format <FORMAT>', 'in place of detecting it').choices(['auto', ...FORMAT_NAMES]))
    .option('--source <WHERE>', "a line's source: a field, a column number, or a pattern with a group")
    .option('--time <WHERE>', 'when a line was written: likewise')
    .addOption(new Option('--date-order <ORDER>', 'how to read dates such as 01/02/03').choices(DATE_ORDERS))
}

function checked<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text)
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error))
    }
  }
}

function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const number = /^-?\d[\d_]*(e\d+)?$/.test(text) ? Number(text.replaceAll('_', '')) : Number.NaN
    if (number >= least && number <= most) return number
    throw new InvalidArgumentError(
      `It must be a whole number from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ' up'}.`,
    )
  }
}

function intervalOf(text: string): number {
  const seconds = parseDuration(text)
  if (seconds < 0.001) throw new RangeError('It must be at least 1ms.')
  return seconds
}
