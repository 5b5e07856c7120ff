import type { StateFlags } from '../checks/command-config.js'
import { addFuzzyCommands } from '../checks/fuzzy/commands/commands.js'
import { FORMAT_NAMES } from '../formats/log/format.js'
import { DATE_ORDERS } from '../formats/time/orders.js'
import { Zone } from '../formats/time/zone.js'
import { printable } from '../lib/printable.js'
import { ConfigError } from '../lib/problem.js'
import { suggestion } from '../lib/spelling.js'
import { parseDuration } from '../lib/units.js'
import { VERSION } from '../lib/version.js'
import type { PresetName } from '../presets/list.js'
import { PRESET_NAMES } from '../presets/list.js'
import { Command, InvalidArgumentError, Option } from '../terminal/commander.js'
import { checked, wholeNumber } from '../terminal/flag-values.js'
import { type ClientFlags, DEFAULT_LIMIT, DEFAULT_URL, type GuardFlags, type ReadFlags } from './flags.js'
import type { BanFlags } from './operate.js'
import type { ReplayFlags } from './replay.js'

/** Defines the command line. Each command imports its code lazily, so it never loads another command's dependencies. */
export function createProgram(): Command {
  const program = new Command('breakwater')
    .description('A flood and spam guard: one noisy sender never drowns the others, and every drop can be explained.')
    .version(VERSION)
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
      '\nExamples:\n  some-service | breakwater filter --threshold 100\n  breakwater replay --threshold 100 /var/log/syslog\n  breakwater replay --preset sshd /var/log/auth.log',
    )

  withLogOptions(program.command('filter'))
    .description('rate limit a live log stream, and copy the lines that pass to stdout')
    .argument('[FILE...]', 'files to read in order (default: stdin)')
    .action(async (files: string[], flags: GuardFlags & ReadFlags) =>
      (await import('./filter.js')).filter(files, flags),
    )

  withLogTimeOptions(withLogOptions(program.command('replay')))
    .description("dry run: report what a config would have done to a log, using the log's timestamps")
    .option('--html <FILE>', 'also write the report as an HTML file with charts')
    .option('--against <CONFIG>', 'also list the sources that another config treats differently')
    .option('--no-samples', 'leave samples of dropped lines out of the report')
    .option('--top <N>', 'how many sources the report lists', wholeNumber(1), 20)
    .option('--json', 'print the report as one JSON object')
    .addOption(
      new Option('--verdicts', 'print one JSON verdict per event instead of the report').conflicts([
        'json',
        'html',
        'against',
      ]),
    )
    .action(async (files: string[], flags: ReplayFlags) => (await import('./replay.js')).replay(files, flags))

  withLogTimeOptions(withReadOptions(program.command('tune')))
    .description('suggest a config with thresholds above the normal traffic in past logs')
    .option(
      '--interval <DURATION>',
      `the interval that the thresholds apply to (default: ${DEFAULT_LIMIT.intervalSeconds}s)`,
      checked(intervalOf),
    )
    .action(async (files: string[], flags: GuardFlags & ReadFlags) => (await import('./tune.js')).tune(files, flags))

  program
    .command('demo')
    .description('run the daemon and its dashboard with generated traffic')
    .option('--listen <ADDRESS>', 'the loopback address of the dashboard', DEFAULT_URL)
    .action(async ({ listen }: { listen: string }) => (await import('./demo.js')).demo(listen))

  program
    .command('serve')
    .description('run the daemon; SIGHUP reloads it, and SIGTERM drains and stops it')
    .option('-c, --config <CONFIG>', 'a YAML or JSON file (default: syslog on 127.0.0.1:5514, to stdout)')
    .action(async ({ config }: GuardFlags) => (await import('./serve.js')).serve(config))

  withClientOptions(program.command('status'))
    .description("print a daemon's statistics, alarms and problems")
    .action(async (flags: ClientFlags) => (await import('./operate.js')).status(flags))

  withClientOptions(program.command('bans'))
    .description("list a daemon's bans")
    .action(async (flags: ClientFlags) => (await import('./operate.js')).bans(flags))

  withClientOptions(program.command('ban'))
    .description("ban a sender in all of a daemon's pipelines")
    .argument('<SOURCE>', 'an address, a network or a source name')
    .option('--for <DURATION>', 'how long the ban lasts, such as 10m or 30d (default: until it is lifted)')
    .option('--reason <TEXT>', 'the reason to show with the ban and the events that it drops')
    .action(async (source: string, flags: BanFlags) => (await import('./operate.js')).ban(source, flags))

  withClientOptions(program.command('unban'))
    .description("lift a source's bans, re-enable its account, and reset its counts")
    .argument('<SOURCE>', 'the source, as the "bans" command lists it')
    .action(async (source: string, flags: ClientFlags) => (await import('./operate.js')).unban(source, flags))

  withClientOptions(program.command('why'))
    .description('explain what a daemon has done to a source, and what it dropped')
    .argument('<SOURCE>', 'an address or a source name')
    .action(async (source: string, flags: ClientFlags) => (await import('./operate.js')).why(source, flags))

  withClientOptions(program.command('spammers'))
    .description('list the senders that were caught or reported, highest spam probability first')
    .action(async (flags: ClientFlags) => (await import('./operate.js')).spammers(flags))

  addFuzzyCommands(program, async (flags, access) => (await import('./command-config.js')).openConfig(flags, access))

  const state = program.command('state').description('back up the state, or move it between a folder and Redis')
  const stateCommand = (name: string): Command =>
    state
      .command(name)
      .option('-c, --config <CONFIG>', "the daemon's config; required when the state is in Redis")
      .option('--state <DIR>', "a folder or a redis:// address (default: the config's, else ./state)")
  stateCommand('export')
    .description('print a backup of the bans, counts, offsets and fuzzy hashes as JSON lines')
    .action(async (flags: StateFlags) => (await import('./state.js')).exportState(flags))
  stateCommand('import')
    .description('restore a backup made by "state export"')
    .argument('<FILE>', 'the backup file, or - for stdin')
    .action(async (file: string, flags: StateFlags) => (await import('./state.js')).importState(file, flags))

  program
    .command('check')
    .description('validate a config, and print the limits that it sets')
    .argument('[CONFIG]', 'the config file; the same as -c')
    .option('-c, --config <CONFIG>', 'a YAML or JSON file')
    .action(async (given: string | undefined, { config = given }: GuardFlags) => {
      if (config === undefined || (given ?? config) !== config)
        throw new ConfigError('name one config to check: breakwater check -c CONFIG')
      await (await import('./check.js')).check(config)
    })

  program
    .command('import')
    .description("convert another system's config, and list the settings that could not be converted")
    .argument('<SYSTEM>', 'file.d, pyruse, rspamd or tigase')
    .argument('<FILE>', 'the config file to convert, or - for stdin')
    .action(async (system: string, file: string) => (await import('./import.js')).importConfig(system, file))

  program
    .command('schema')
    .description("print the config's JSON Schema")
    .action(async () => (await import('./schema.js')).printSchema())

  return program
}

function withLogOptions(command: Command): Command {
  const { threshold, intervalSeconds } = DEFAULT_LIMIT
  command
    .option('-c, --config <CONFIG>', 'a YAML or JSON file')
    .option('--pipeline <NAME>', 'the pipeline to use, if the config has several')
    .option(
      '--preset <NAME>',
      `ban addresses that brute force logins: ${PRESET_NAMES.join(', ')}; repeatable`,
      morePresets,
    )
    .option(
      '--threshold <N>',
      `ban a source at N events per interval (default without a config: ${threshold})`,
      wholeNumber(-1),
    )
    .option('--interval <DURATION>', `the interval of --threshold (default: ${intervalSeconds}s)`, checked(intervalOf))
  return withReadOptions(command)
}

function withReadOptions(command: Command): Command {
  return command
    .addOption(new Option('--format <FORMAT>', 'the log format (default: detected)').choices(['auto', ...FORMAT_NAMES]))
    .option('--source <WHERE>', "where to find a line's source: a field, a column number, or a pattern with a group")
    .option('--time <WHERE>', "where to find a line's timestamp: a field, a column number, or a pattern with a group")
    .addOption(new Option('--date-order <ORDER>', 'how to read dates such as 01/02/03').choices(DATE_ORDERS))
}

/** Adds the arguments and flags of the commands that use a log's own timestamps. */
function withLogTimeOptions(command: Command): Command {
  return command
    .argument('<FILE...>', 'log files, plain or gzip-compressed, merged by time; use - for stdin')
    .option(
      '--timezone <ZONE>',
      "the time zone of timestamps without one, such as UTC or Europe/Berlin (default: the system's)",
      checked((name) => new Zone(name)),
    )
    .option(
      '--year <YEAR>',
      "the year of a log's first date, if dates have no year (default: inferred from the file's modification time)",
      wholeNumber(1970, 5000),
    )
}

function withClientOptions(command: Command): Command {
  return command
    .option(
      '--url <URL>',
      `the daemon's URL (default: $BREAKWATER_URL, else ${DEFAULT_URL}); the token is read from $BREAKWATER_TOKEN`,
    )
    .option('-c, --config <CONFIG>', "take the address and the token from the daemon's config")
    .option('--json', "print the daemon's response as JSON")
}

function morePresets(text: string, earlier: readonly PresetName[] = []): PresetName[] {
  const names = text.toLowerCase().split(',')
  const unknown = names.find((name) => !PRESET_NAMES.includes(name as PresetName))
  if (unknown !== undefined)
    throw new InvalidArgumentError(`There is no such preset; ${suggestion(unknown, PRESET_NAMES)}`)
  return [...new Set([...earlier, ...(names as PresetName[])])]
}

function intervalOf(text: string): number {
  const seconds = parseDuration(text)
  if (seconds < 0.001) throw new RangeError('It must be at least 1ms.')
  return seconds
}
