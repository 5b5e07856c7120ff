import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { freePort } from '../../bench/ports.js'
import { rspamdCommand } from '../../bench/rspamd-peer.js'
import { folderWith } from './command.js'
import { background, eventually } from './peers.js'

/** Debian's Rspamd on loopback, with nothing but fuzzy_check and a storage. */
export async function rspamd(options = {}) {
  const folder = folderWith()
  const ports = { controller: await freePort(), storage: await freePort() }
  const cache = join(tmpdir(), 'breakwater-rspamd-cache')
  mkdirSync(cache, { recursive: true })
  const { config, args } = rspamdCommand({ folder, cache, ports, ...options })
  writeFileSync(join(folder, 'rspamd.conf'), config)
  const peer = background('rspamd', args, { stopWith: 'SIGTERM', env: { ...process.env, LC_ALL: 'C.UTF-8' } })
  const url = `http://127.0.0.1:${ports.controller}`
  const ping = () =>
    fetch(`${url}/ping`).then(
      ({ ok }) => ok || peer.output,
      () => peer.output,
    )
  await eventually(ping, 150_000).toBe(true)
  const post = async (path, body, headers) => (await fetch(url + path, { method: 'POST', body, headers })).json()
  return {
    folder,
    storage: `127.0.0.1:${ports.storage}`,
    stop: () => peer.child.kill() && once(peer.child, 'exit'),
    learn: (mail) => post('/fuzzyadd', mail, { flag: '1', weight: '10' }),
    forget: (mail) => post('/fuzzydel', mail, { flag: '1' }),
    scan: async (mail) => (await post('/checkv2', mail)).symbols.FUZZY_DENIED?.options[0],
  }
}
