import { execFile } from 'node:child_process'
import { causeOf } from '../core/system-error.js'
import { shortened } from '../core/text.js'

const COMMAND_MILLISECONDS = 60_000
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024

export type RunCommand = (words: readonly string[], input?: string | Buffer) => Promise<string>

/** Runs a program without a shell, and returns its stdout. A failure has the first thing that it complained of. */
export const runCommand: RunCommand = ([program = '', ...args], input = '') =>
  new Promise((resolve, reject) => {
    const options = {
      timeout: COMMAND_MILLISECONDS,
      killSignal: 'SIGKILL',
      maxBuffer: MAX_OUTPUT_BYTES,
      // A user's PATH often lacks the administrator's programs.
      env: { ...process.env, PATH: `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin` },
    } as const
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout)
      if (typeof error.code === 'string') return reject(new Error(`cannot run ${program}: ${causeOf(error)}`))
      const ending = error.killed ? 'did not end in time' : `ended with ${error.signal ?? `exit code ${error.code}`}`
      const [complaint] = stderr
        .trim()
        .replace(/^\/dev\/stdin:[\d:-]+ /, '')
        .split('\n')
      reject(new Error(`${program} ${ending}${complaint ? `: ${shortened(complaint, 300)}` : ''}`))
    })
    child.stdin?.on('error', () => undefined).end(input)
  })
