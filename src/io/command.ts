import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { type FileHandle, open, unlink } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { causeOf } from '../lib/system-error.js'
import { truncate } from '../lib/text.js'

const COMMAND_MILLISECONDS = 60_000
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024

export type RunCommand = (words: readonly string[], input?: string | Buffer) => Promise<string>

/** Runs a program without a shell, and returns its stdout. On failure, the error includes the first line of stderr. */
export const runCommand: RunCommand = async ([program = '', ...args], input = '') => {
  const file = input.length > 0 ? await fileWith(input) : undefined
  try {
    const child = spawn(program, args, {
      stdio: [file?.fd ?? 'pipe', 'pipe', 'pipe'],
      // A user's PATH often lacks the sbin directories.
      env: { ...process.env, PATH: `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin` },
    })
    let abortReason: string | undefined
    const stop = (why: string): void => {
      abortReason ??= why
      child.kill('SIGKILL')
      // A grandchild process may keep the pipes open.
      for (const stream of [child.stdout, child.stderr]) stream?.destroy()
    }
    const timer = setTimeout(stop, COMMAND_MILLISECONDS, 'did not end in time')
    const [stdout, stderr] = [collect(child.stdout, stop), collect(child.stderr, stop)]
    child.stdin?.on('error', () => undefined).end(input)
    const [code, signal] = await once(child, 'close')
      .catch((error: unknown) => {
        throw new Error(`cannot run ${program}: ${causeOf(error)}`)
      })
      .finally(() => clearTimeout(timer))
    if (code === 0 && !abortReason) return stdout()
    const [firstErrorLine] = stderr()
      .trim()
      .replace(/^\/dev\/stdin:[\d:-]+ /, '')
      .split('\n')
    const ending = abortReason ?? `ended with ${signal ?? `exit code ${code}`}`
    throw new Error(`${program} ${ending}${firstErrorLine ? `: ${truncate(firstErrorLine, 300)}` : ''}`)
  } finally {
    await file?.close()
  }
}

function collect(stream: Readable | null, stop: (why: string) => void): () => string {
  const chunks: Buffer[] = []
  let bytes = 0
  stream?.on('data', (chunk: Buffer) => {
    bytes += chunk.length
    if (bytes > MAX_OUTPUT_BYTES) stop('printed too much')
    else chunks.push(chunk)
  })
  return () => Buffer.concat(chunks).toString()
}

/**
 * Writes the input to an unlinked file for stdin. Node's pipes are sockets, which nft 1.0.9 refuses and nft before
 * 1.0.2 cannot open. Returns undefined if the write fails, so that other versions still work on a full disk.
 */
async function fileWith(input: string | Buffer): Promise<FileHandle | undefined> {
  const [path, bytes] = [join(tmpdir(), `breakwater-${randomUUID()}`), Buffer.from(input)]
  const file = await open(path, 'wx+', 0o600).catch(() => undefined)
  if (!file) return undefined
  // A positional write leaves the file offset at 0, so the program reads from the beginning.
  const written = await unlink(path)
    .then(() => file.write(bytes, 0, bytes.length, 0))
    .catch(() => undefined)
  if (written?.bytesWritten === bytes.length) return file
  await file.close()
  return undefined
}
