import { ConfigError } from '../lib/problem.js'
import { messageOf } from '../lib/text.js'
import { CommanderError } from '../terminal/commander.js'
import { handleClosedOutputs, say } from '../terminal/terminal.js'
import { createProgram } from './program.js'

const PROBLEMS_SHOWN = 50

handleClosedOutputs()
try {
  await createProgram().parseAsync()
} catch (error) {
  if (error instanceof CommanderError) {
    // Commander has already printed the error, the help or the version.
    process.exitCode = error.exitCode === 0 ? 0 : 2
  } else {
    const lines = messageOf(error).split('\n')
    for (const line of lines.slice(0, PROBLEMS_SHOWN)) say(line)
    if (lines.length > PROBLEMS_SHOWN) say(`and ${lines.length - PROBLEMS_SHOWN} more`)
    process.exitCode = error instanceof ConfigError ? 2 : 1
  }
}
// Exit once the output is flushed, even if a user's module left a timer running or an input is still open.
process.stdout.write('', () => process.stderr.write('', () => process.exit()))
