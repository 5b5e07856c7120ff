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
    .description('copy the lines that pass to stdout, judged by the wall clock')
    .argument('[FILE...]', 'read these in turn, in place of stdin')
    .action(async (files: string[], flags: GuardFlags & ReadFlags) =>
      (await import('./filter.js')).filter(files, flags),
    )

  withLogTimeOptions(withLogOptions(program.command('replay')))
    .description("report what a config would have done to a log, judged by the log's own time")
    .option('--html <FILE>', 'also write the report as one page, with charts')
    .option('--against <CONFIG>', 'also list the sources that another config treats differently')
    .option('--no-samples', 'quote nothing of what was dropped')
    .option('--top <N>', 'how many sources the report lists', wholeNumber(1), 20)
    .option('--json', 'print the report as one JSON object')
    .addOption(
      new Option('--verdicts', 'print one JSON verdict for each event, and no report').conflicts([
        'json',
        'html',
        'against',
      ]),
    )
    .action(async (files: string[], flags: ReplayFlags) => (await import('./replay.js')).replay(files, flags))

  withLogTimeOptions(withReadOptions(program.command('tune')))
    .description('print a config with thresholds that are clear of the normal traffic in past logs')
    .option(
      '--interval <DURATION>',
      `of the thresholds (default: ${DEFAULT_LIMIT.intervalSeconds}s)`,
      checked(intervalOf),
    )
    .action(async (files: string[], flags: GuardFlags & ReadFlags) => (await import('./tune.js')).tune(files, flags))

  program
    .command('demo')
    .description('run the daemon and its page with generated traffic')
    .option('--listen <ADDRESS>', 'of the page, on loopback', DEFAULT_URL)
    .action(async ({ listen }: { listen: string }) => (await import('./demo.js')).demo(listen))

  program
    .command('serve')
    .description('run the daemon; SIGHUP reloads it, and SIGTERM drains and stops it')
    .option('-c, --config <CONFIG>', 'a YAML or JSON file (default: syslog on 127.0.0.1:5514, to stdout)')
    .action(async ({ config }: GuardFlags) => (await import('./serve.js')).serve(config))

  withClientOptions(program.command('status'))
    .description("print a daemon's counts, alarms and problems")
    .action(async (flags: ClientFlags) => (await import('./operate.js')).status(flags))

  withClientOptions(program.command('bans'))
    .description("list a daemon's bans")
    .action(async (flags: ClientFlags) => (await import('./operate.js')).bans(flags))

  withClientOptions(program.command('ban'))
    .description("ban a sender in all of a daemon's pipelines")
    .argument('<SOURCE>', 'an address, a network or a source name')
    .option('--for <DURATION>', 'such as 10m or 30d (default: until it is unbanned)')
    .option('--reason <TEXT>', 'shown with the ban and its drops')
    .action(async (source: string, flags: BanFlags) => (await import('./operate.js')).ban(source, flags))

  withClientOptions(program.command('unban'))
    .description("lift a source's bans, enable its account, and forget its counts")
    .argument('<SOURCE>', 'as "bans" lists it')
    .action(async (source: string, flags: ClientFlags) => (await import('./operate.js')).unban(source, flags))

  withClientOptions(program.command('why'))
    .description('explain what a daemon has done to a source, and what it dropped')
    .argument('<SOURCE>', 'an address or a source name')
    .action(async (source: string, flags: ClientFlags) => (await import('./operate.js')).why(source, flags))

  withClientOptions(program.command('spammers'))
    .description('list the senders that have been caught or reported, the surest first')
    .action(async (flags: ClientFlags) => (await import('./operate.js')).spammers(flags))

  addFuzzyCommands(program, async (flags, access) => (await import('./command-config.js')).openConfig(flags, access))

  const state = program.command('state').description('back up the state, or move it between a folder and Redis')
  const stateCommand = (name: string): Command =>
    state
      .command(name)
      .option(
        '-c, --config <CONFIG>',
        "the daemon's config; for Redis it must be given, since its checks read the counts",
      )
      .option('--state <DIR>', "a folder or a redis:// address (default: the config's, else ./state)")
  stateCommand('export')
    .description('print the bans, counts, offsets and fuzzy hashes, as lines of JSON')
    .action(async (flags: StateFlags) => (await import('./state.js')).exportState(flags))
  stateCommand('import')
    .description('take in an export')
    .argument('<FILE>', '- is stdin')
    .action(async (file: string, flags: StateFlags) => (await import('./state.js')).importState(file, flags))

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
    .argument('<SYSTEM>', 'file.d, pyruse, rspamd or tigase')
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
  command
    .option('-c, --config <CONFIG>', 'a YAML or JSON file')
    .option('--pipeline <NAME>', 'which pipeline of the config, if it has several')
    .option('--preset <NAME>', `ban addresses that fail to log in: ${PRESET_NAMES.join(', ')}; repeatable`, morePresets)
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
    .addOption(new Option('--format <FORMAT>', 'in place of detecting it').choices(['auto', ...FORMAT_NAMES]))
    .option('--source <WHERE>', "a line's source: a field, a column number, or a pattern with a group")
    .option('--time <WHERE>', 'when a line was written: likewise')
    .addOption(new Option('--date-order <ORDER>', 'how to read dates such as 01/02/03').choices(DATE_ORDERS))
}

/** Adds the arguments and flags of the commands that use a log's own timestamps. */
function withLogTimeOptions(command: Command): Command {
  return command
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
}

function withClientOptions(command: Command): Command {
  return command
    .option(
      '--url <URL>',
      `the daemon's (default: $BREAKWATER_URL, else ${DEFAULT_URL}); its token is $BREAKWATER_TOKEN`,
    )
    .option('-c, --config <CONFIG>', "take the address and the token from the daemon's config")
    .option('--json', "print the daemon's answer as it is")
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
