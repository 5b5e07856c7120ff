import { fstatSync } from 'node:fs'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { loadConfig } from '../config/load.js'
import { type Plan, planOf } from '../config/plan.js'
import { SystemClock } from '../core/clock.js'
import type { Api } from '../daemon/api/server.js'
import { Daemon } from '../daemon/daemon.js'
import { openLocalStore } from '../daemon/local-store.js'
import { Log } from '../daemon/log.js'
import { messageOf } from '../lib/text.js'
import { ConfigFile } from '../options/config-file.js'
import { limitHeapGrowth } from './heap.js'

const STARTER_CONFIG = `
inputs:
  - syslog: { listen: "udp://127.0.0.1:5514" }
  - syslog: { listen: "tcp://127.0.0.1:5514" }
checks:
  - antispam: { threshold: 100, maintenance_interval: 5s, unban_iterations: 4 }
outputs: [stdout]
http: { listen: "127.0.0.1:7373" }
`

const STARTER_HINTS = [
  'there is no config, so the default applies: a threshold of 100 events per 5s for each sender; set your own with -c CONFIG',
  'to see a sender cut off, run this in another terminal:',
]
const STARTER_COMMAND = 'seq 300 | logger --udp --server 127.0.0.1 --port 5514 --tag demo'

export async function serve(path: string | undefined): Promise<void> {
  if (path !== undefined) return runDaemon(() => ConfigFile.read(path))
  return runDaemon(
    async () => new ConfigFile('default', Buffer.from(STARTER_CONFIG)),
    (_, log) => {
      for (const hint of STARTER_HINTS) log.info(hint)
      process.stderr.write(`\n  ${STARTER_COMMAND}\n\n`)
    },
  )
}

/** Runs the daemon until SIGINT or SIGTERM. */
export async function runDaemon(
  read: () => Promise<ConfigFile>,
  onReady?: (daemon: Daemon, log: Log, url: string | undefined) => unknown,
): Promise<void> {
  // The daemon's event loop turns are short, so the datagrams of one turn may share a clock reading.
  const clock = new SystemClock({ tightLoop: 16 })
  const log = new Log(
    (line) => process.stderr.write(line),
    () => clock.now(),
  )
  const { dev, ino } = fstatSync(2, { bigint: true })
  log.toJournal = process.env.JOURNAL_STREAM === `${dev}:${ino}`
  // A closed stdout is only one failed output, and must not stop the daemon.
  process.stdout.removeAllListeners('error').on('error', () => undefined)
  const signals = new SignalQueue()

  async function readPlan(): Promise<Plan> {
    const plan = planOf(loadConfig(await read()))
    for (const warning of plan.warnings) log.warn(warning)
    return plan
  }

  const plan = await readPlan()
  // Import the API server while a child process checks the store.
  const [store, { serveApi }] = await Promise.all([
    openLocalStore(plan, log),
    nextTurn().then(() => import('../daemon/api/server.js')),
  ])
  const daemon = new Daemon(plan, store, log, clock)
  await daemon.open().catch(async (error: unknown) => {
    // Do not call daemon.stop() here: with no pipeline set up yet, its sweep would empty the store.
    await Promise.all([store.close(), daemon.redis?.close()])
    throw error
  })
  // The heap is limited only now, because frequent garbage collection would slow down loading the state.
  limitHeapGrowth()
  let api: Api | undefined
  try {
    await daemon.startInputs()
    api = await serveApi(daemon, plan.api.listen, log).catch((error: unknown) => {
      if (plan.api.required) throw error
      log.warn(`${messageOf(error)}; going on without the API. Give it another address with http.listen`)
      return undefined
    })
    log.info(`ready${api ? ` at ${api.url}` : ''}, with state in ${plan.redis?.address.name ?? plan.state}`)
    await onReady?.(daemon, log, api?.url)
    while ((await signals.next()) === 'SIGHUP') await reload(daemon, readPlan, log)
    log.info('stopping')
  } finally {
    await daemon.stop()
    await api?.close()
  }
  if (daemon.stateWriter.problem) throw new Error(daemon.stateWriter.problem)
  // The drain timeout is over. Exit explicitly, because a stdout that nobody reads would keep the process alive.
  process.exit()
}

async function reload(daemon: Daemon, readPlan: () => Promise<Plan>, log: Log): Promise<void> {
  // Reopen the files even if the new config is refused, because logrotate depends on it.
  daemon.reopenFiles()
  try {
    await daemon.reload(await readPlan())
    daemon.reloadProblem = undefined
    log.info('reloaded')
  } catch (error) {
    const lines = messageOf(error).split('\n')
    daemon.reloadProblem = `the last reload was refused: ${lines[0]}`
    for (const line of lines) log.error(line)
    log.error('the reload was refused, and the old config goes on')
  }
}

/** Delivers signals one at a time. A signal that arrives during startup or a reload is queued. */
class SignalQueue {
  readonly #pending = new Set<NodeJS.Signals>()
  #wake: () => void = () => undefined

  constructor() {
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const) {
      process.on(signal, () => {
        this.#pending.add(signal)
        this.#wake()
      })
    }
  }

  async next(): Promise<NodeJS.Signals> {
    while (this.#pending.size === 0) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
    }
    const [signal = 'SIGHUP'] = [...this.#pending].filter((each) => each !== 'SIGHUP')
    this.#pending.delete(signal)
    return signal
  }
}
