import { type ChildProcessByStdio, spawn } from 'node:child_process'
import { once } from 'node:events'
import type { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { scalarText } from '../../core/event.js'
import { LogReader } from '../../formats/log/reader.js'
import { Zone } from '../../formats/time/zone.js'
import { causeOf } from '../../lib/system-error.js'
import { BACKLOG_AFTER_SECONDS, type Input, type InputContext, type Lag, waitForOutputs } from '../input.js'
import { inTurns } from '../turns.js'
import type { JournalInputOptions } from './options.js'

const RESTART_MILLISECONDS = 1000

/** Where to resume: after the entry at `cursor`, or from `time` (Unix seconds) if there is no cursor yet. */
interface Position {
  readonly cursor?: string | undefined
  readonly time: number
}

type Journalctl = ChildProcessByStdio<null, Readable, Readable>

/** Follows the systemd journal through `journalctl`, and restarts that process if it exits. */
export class JournalInput implements Input {
  readonly name: string
  problem: string | undefined
  readonly #selection: readonly string[]
  /** Without these arguments, journalctl would follow only the latest boot in the folder, and no other machine. */
  readonly #allBoots: readonly string[]
  readonly #context: InputContext
  readonly #stopping = new AbortController()
  #position: Position
  /** Whether entries have arrived that wait for an output. */
  #holding = false
  #running: Promise<void> | undefined

  static async start(options: JournalInputOptions, context: InputContext): Promise<JournalInput> {
    const input = new JournalInput(options, context)
    input.#running = input.#run(await input.#spawn(false))
    return input
  }

  private constructor({ units, matches, directory, merge, start }: JournalInputOptions, context: InputContext) {
    this.#selection = [
      ...(directory ? [`--directory=${directory}`] : []),
      ...(merge ? ['--merge'] : []),
      ...units.map((unit) => `--unit=${unit}`),
      ...matches,
    ]
    this.name = ['journal', ...this.#selection].join(' ')
    this.#allBoots = directory && !merge ? ['--merge'] : []
    this.#context = context
    this.#position = (context.offsets.known.get(this.name) as Position | undefined) ?? {
      time: start === 'end' ? Date.now() / 1000 : 1,
    }
    context.offsets.set(this.name, this.#position)
  }

  stats(): Lag {
    // The last entry of a journal that is not held back may be old merely because nothing was logged since.
    const held = this.#holding && this.#position.cursor !== undefined
    return { behind_seconds: held ? Math.max(0, Date.now() / 1000 - this.#position.time) : 0 }
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    await this.#running
  }

  async #spawn(follow: boolean): Promise<Journalctl> {
    const { cursor, time } = this.#position
    // --after-cursor is avoided, because it skips the next entry if the cursor's own entry is filtered out or gone.
    const from = cursor === undefined ? `--since=@${time.toFixed(6)}` : `--cursor=${cursor}`
    const following = follow ? ['--follow', '--no-tail', ...this.#allBoots] : []
    const args = ['--output=json', '--all', '--no-pager', ...following, from, ...this.#selection]
    const child = spawn('journalctl', args, { stdio: ['ignore', 'pipe', 'pipe'], signal: this.#stopping.signal })
    await once(child, 'spawn').catch((error: unknown) => {
      throw new Error(`cannot run journalctl: ${causeOf(error)}`)
    })
    // Aborting the process emits an error event, which is ignored.
    return child.on('error', () => undefined)
  }

  async #run(first: Journalctl): Promise<void> {
    const { signal } = this.#stopping
    for (let child: Journalctl | undefined = first; !signal.aborted; child = undefined) {
      const exitReason = await this.#catchUpAndFollow(child).catch(causeOf)
      if (signal.aborted) return
      this.problem = exitReason
      this.#context.warn('journalctl', `${exitReason}; starting it again`)
      // An unusable cursor would fail on every restart, so fall back to the entry's time.
      if (/cursor/i.test(exitReason)) this.#position = { time: this.#position.time }
      await sleep(RESTART_MILLISECONDS, undefined, { signal }).catch(() => undefined)
    }
  }

  /** Runs journalctl twice, because --follow omits entries from earlier boots. Returns why journalctl exited. */
  async #catchUpAndFollow(started: Journalctl | undefined): Promise<string> {
    const backlog = started ?? (await this.#spawn(false))
    const exitReason = await this.#read(backlog)
    return backlog.exitCode === 0 && !this.#stopping.signal.aborted ? this.#read(await this.#spawn(true)) : exitReason
  }

  async #read(child: Journalctl): Promise<string> {
    const context = this.#context
    const closed = new Promise((resolve) => child.once('close', resolve))
    let lastStderr = ''
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      lastStderr = text.trim().slice(0, 300)
      // For example, journalctl reports that it lacks permission to read the whole journal.
      context.warn('journalctl', `journalctl says: ${lastStderr}`)
    })
    let liveFrom = Date.now() / 1000
    const reader = new LogReader(
      'journal',
      { format: 'journal', timed: true, zone: new Zone('UTC'), writtenAt: liveFrom },
      {
        record: (record) => {
          const cursor = scalarText(record.meta.__CURSOR)
          if (record.format.name !== 'journal' || record.time === undefined)
            return context.refuse('journalctl', 'an entry is not JSON, or is too long')
          if (cursor !== undefined && cursor === this.#position.cursor) return undefined
          record.backlog = record.time < liveFrom
          this.#position = { cursor, time: record.time }
          return context.accept(record, true)
        },
        refused: () => undefined,
        oversized: () => undefined,
      },
    )
    const settled = setTimeout(() => {
      this.problem = undefined
    }, RESTART_MILLISECONDS)
    try {
      for await (const chunk of inTurns(child.stdout)) {
        this.#holding = context.backpressure
        if ((await waitForOutputs(context, this.#stopping.signal)) >= BACKLOG_AFTER_SECONDS)
          liveFrom = Date.now() / 1000
        this.#holding = false
        if (this.#stopping.signal.aborted) break
        reader.push(chunk)
        context.offsets.set(this.name, this.#position)
      }
    } catch (error) {
      child.kill()
      throw error
    } finally {
      clearTimeout(settled)
    }
    await closed
    return `journalctl ended${lastStderr && `: ${lastStderr}`}`
  }
}
