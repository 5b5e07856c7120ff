import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ConfigFile } from '../options/config-file.js'
import { DEMO_PIPELINES, demoTraffic, STEPS_A_SECOND } from './demo-traffic.js'
import { runDaemon } from './serve.js'

export async function demo(listen: string): Promise<void> {
  const state = mkdtempSync(join(tmpdir(), 'breakwater-demo-'))
  process.on('exit', () => rmSync(state, { recursive: true, force: true }))
  const config = `state: ${JSON.stringify(state)}\nhttp: { listen: ${JSON.stringify(listen)} }${DEMO_PIPELINES}`
  await runDaemon(
    async () => new ConfigFile('demo', Buffer.from(config)),
    async (daemon, log, url) => {
      daemon.isDemo = true
      const step = await demoTraffic(daemon)
      setInterval(() => daemon.stopping || step(), 1000 / STEPS_A_SECOND).unref()
      log.info(
        `this is a demo: all its traffic is generated, and no firewall is touched. Open ${url}, or try: breakwater why 192.0.2.13`,
      )
    },
  )
}
