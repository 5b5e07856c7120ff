import { pathToFileURL } from 'node:url'
import { buildIfStale, COMMAND, ROOT } from './project.js'

const MAIN_JOB = ['serve']

buildIfStale()
const given = process.argv.slice(2)
// npm runs scripts in the project root, but the user's paths are relative to the directory where npm was called.
process.chdir(given.length > 0 ? (process.env.INIT_CWD ?? process.cwd()) : ROOT)
process.argv = [process.execPath, COMMAND, ...(given.length > 0 ? given : MAIN_JOB)]
// npm starts this script through a shell, which exits on SIGTERM without forwarding it. So watch for that exit.
const parent = process.ppid
setInterval(() => process.ppid === parent || process.kill(process.pid, 'SIGTERM'), 200).unref()
await import(pathToFileURL(COMMAND).href)
