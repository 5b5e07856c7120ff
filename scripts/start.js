import { pathToFileURL } from 'node:url'
import { buildIfStale, COMMAND, ROOT } from './project.js'

const MAIN_JOB = ['replay', '-c', 'examples/shop.yaml', 'examples/shop.log']

buildIfStale()
const given = process.argv.slice(2)
if (given.length === 0) process.stderr.write(`breakwater ${MAIN_JOB.join(' ')}\n\n`)
// npm has moved to the project's root, and the user's paths start where the user is.
process.chdir(given.length > 0 ? (process.env.INIT_CWD ?? process.cwd()) : ROOT)
process.argv = [process.execPath, COMMAND, ...(given.length > 0 ? given : MAIN_JOB)]
await import(pathToFileURL(COMMAND).href)
