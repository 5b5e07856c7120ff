import { pathToFileURL } from 'node:url'
import { buildIfStale, COMMAND, ROOT } from './project.js'

const MAIN_JOB = ['serve']

buildIfStale()
const given = process.argv.slice(2)
// npm has moved to the project's root, and the user's paths start where the user is.
process.chdir(given.length > 0 ? (process.env.INIT_CWD ?? process.cwd()) : ROOT)
process.argv = [process.execPath, COMMAND, ...(given.length > 0 ? given : MAIN_JOB)]
// The shell that npm puts between us dies of a SIGTERM without passing it on.
const parent = process.ppid
setInterval(() => process.ppid === parent || process.kill(process.pid, 'SIGTERM'), 200).unref()
await import(pathToFileURL(COMMAND).href)
