import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { expect, onTestFinished } from 'vitest'

export const COMMAND = resolve('dist/cli/main.js')

/** A folder with these files, removed when the test ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-test-'))
  // A server's children may outlive it for a moment, and create its log again. Only the asynchronous rm lists anew.
  onTestFinished(() => rm(folder, { recursive: true, force: true, maxRetries: 10 }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

/** Runs the built command to its end, among `files`. */
export function breakwater(args, { files = {}, input = '', cwd = folderWith(files), node = [] } = {}) {
  const run = spawnSync(process.execPath, [...node, COMMAND, ...args], {
    cwd,
    input,
    maxBuffer: 2 ** 28,
    timeout: 50_000,
  })
  return { status: run.status, bytes: run.stdout, stdout: run.stdout.toString(), stderr: run.stderr.toString() }
}

export function replayJson(args, files) {
  const { status, stdout, stderr } = breakwater(['replay', '--json', ...args], { files })
  expect(status, stderr).toBe(0)
  return { ...JSON.parse(stdout), stderr }
}

export function jsonLines(text) {
  return text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))
}

/** The test waits for the exit, so that the process is gone before its folder is. */
export function endWithTest(child, signal = 'SIGKILL') {
  const ended = once(child, 'exit')
  onTestFinished(async () => {
    child.kill(signal)
    await ended
  })
}

/** Starts the command with pipes, and ends it with the test. */
export function start(args, { collect = true, wrapper = [], ...options } = {}) {
  const [program, ...rest] = [...wrapper, process.execPath, COMMAND, ...args]
  const child = spawn(program, rest, options)
  endWithTest(child)
  const seen = { stdout: '', stderr: '' }
  for (const name of collect ? ['stdout', 'stderr'] : ['stderr']) {
    child[name].on('data', (chunk) => {
      seen[name] += chunk
    })
  }
  child.stdin.on('error', () => undefined)
  return {
    child,
    seen,
    exited: once(child, 'close').then(([status]) => status),
    shows: (name, text) => expect.poll(() => seen[name], { timeout: 20_000, interval: 10 }).toContain(text),
  }
}
