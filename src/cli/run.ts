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
    // It has printed its message, the help or the version.
    process.exitCode = error.exitCode === 0 ? 0 : 2
  } else {
    const lines = messageOf(error).split('\n')
    for (const line of lines.slice(0, PROBLEMS_SHOWN)) say(line)
    if (lines.length > PROBLEMS_SHOWN) say(`and ${lines.length - PROBLEMS_SHOWN} more`)
    process.exitCode = error instanceof ConfigError ? 2 : 1
  }
}
// A user's module may have left a timer, or an input may still be open. Neither is a reason to stay.
process.stdout.write('', () => process.stderr.write('', () => process.exit()))
