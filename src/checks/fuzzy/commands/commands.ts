import { type Command, InvalidArgumentError } from '../../../terminal/commander.js'
import { wholeNumber } from '../../../terminal/flag-values.js'
import type { OpenConfig } from '../../command-config.js'
import type { FuzzyFlags } from './setup.js'

const PATHS = 'mail files (.eml or .msg), folders, Maildirs or mbox files; - is stdin'

export function addFuzzyCommands(program: Command, open: OpenConfig): void {
  const fuzzy = program.command('fuzzy').description('learn mail and detect similar mail')
  const storageCommand = (name: string, description: string): Command =>
    fuzzy
      .command(name)
      .description(description)
      .option('--state <DIR>', "a folder or a redis:// address (default: the config's, else ./state)")
      .option('-c, --config <CONFIG>', 'read the rules, keys and state location from this config')
  const command = (name: string, description: string): Command =>
    storageCommand(name, description).option('--pipeline <NAME>', 'the pipeline to use, if several have a fuzzy check')

  command('add', 'learn mails; of a report, the mail that it forwards or encloses')
    .argument('<PATH...>', PATHS)
    .requiredOption(
      '-f, --flag <FLAG>',
      'the flag, as a number or a symbol; by default 1 is spam, 2 probable spam and 3 good mail',
      flagOf,
    )
    .option(
      '-w, --weight <WEIGHT>',
      'the weight to add to each hash; by default a total of 10 rejects',
      wholeNumber(-(2 ** 31) + 1, 2 ** 31 - 1),
      1,
    )
    .option('--as-is', 'learn each mail itself, even if it forwards or encloses another mail')
    .option('--message-id', "store each mail's Message-ID with its hashes")
    .action(async (paths: string[], flags: FuzzyFlags) => (await import('./learn.js')).add(paths, flags, open))

  command('del', 'delete learned mails or hashes')
    .argument('[PATH...]', `${PATHS}; or hashes`)
    .option('-f, --flag <FLAG>', 'delete only hashes that were learned under this flag', flagOf)
    .option(
      '--hash <HASH>',
      'a hash to delete, or its first 10 digits as an SMTP reply shows them; repeatable',
      (hash: string, earlier: string[] = []) => [...earlier, hash],
    )
    .action(async (paths: string[], flags: FuzzyFlags) => (await import('./learn.js')).del(paths, flags, open))

  command('check', 'score mails against the learned hashes')
    .argument('<PATH...>', PATHS)
    .option('--json', 'print a JSON object for each mail')
    .action(async (paths: string[], flags: FuzzyFlags) => (await import('./scan.js')).check(paths, flags, open))

  command('hash', 'print the hashes of mails')
    .argument('<PATH...>', PATHS)
    .option('--json', 'print a JSON object for each mail, with the shingles')
    .action(async (paths: string[], flags: FuzzyFlags) => (await import('./scan.js')).hash(paths, flags, open))

  storageCommand('export', 'print every stored hash as a line of JSON').action(async (flags: FuzzyFlags) =>
    (await import('./transfer.js')).exportHashes(flags, open),
  )

  storageCommand('import', "import hashes from an export or from Rspamd's SQLite storage")
    .argument('<FILE...>', 'the files to import; - is stdin')
    .action(async (paths: string[], flags: FuzzyFlags) =>
      (await import('./transfer.js')).importHashes(paths, flags, open),
    )

  fuzzy
    .command('keypair')
    .description('generate a key pair for fuzzy_storage')
    .action(async () => (await import('./transfer.js')).printKeypair())
}

function flagOf(text: string): number | string {
  if (/^[A-Za-z_][\w.-]*$/.test(text)) return text
  if (/^\d+$/.test(text) && Number(text) <= 255) return Number(text)
  throw new InvalidArgumentError('It must be a number up to 255, or a symbol such as FUZZY_DENIED.')
}
