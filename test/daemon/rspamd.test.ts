import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { breakwater, folderWith, jsonLines } from '../support/command.js'
import { serve } from '../support/daemon.js'
import { RECORDED, recorded } from '../support/mails.js'
import { eventually } from '../support/peers.js'
import { have } from '../support/programs.js'
import { rspamd } from '../support/rspamd.js'

const { pubkey, privkey } = RECORDED.test_keypair
const MAILS = Object.fromEntries(
  ['plain', 'plain-edited', 'russian', 'russian-koi8'].map((name) => [name, recorded(name)]),
)

/** The `fuzzy` commands, under one rule. */
function commands(rule, ...flags) {
  const cwd = folderWith({ ...MAILS, 'rule.json': JSON.stringify({ fuzzy: { rules: [rule] } }) })
  const run = (...args) => breakwater(['fuzzy', ...args, '-c', 'rule.json', ...flags], { cwd })
  return { run, finds: (name) => jsonLines(run('check', '--json', name).stdout)[0].symbols.length > 0 }
}

describe.runIf(have('rspamd'))('with Rspamd', { timeout: 200_000 }, () => {
  describe.each([
    { way: 'plain', algorithm: 'siphash' },
    { way: 'encrypted', algorithm: 'mumhash', keypair: { pubkey, privkey } },
  ])('$way, under $algorithm', ({ algorithm, keypair }) => {
    test('it learns into our storage and finds from it', async () => {
      const listen = `127.0.0.1:${await freePort()}`
      const { cwd } = await serve({
        fuzzy_storage: { listen, allow_update: '127.0.0.1', keypair, encrypted_only: Boolean(keypair) },
      })
      const peer = await rspamd({ servers: listen, algorithm, keypair })
      const ours = commands({ algorithm }, '--state', join(cwd, 'state'))
      expect(await peer.learn(MAILS.plain)).toMatchObject({ success: true })
      expect(await peer.scan(MAILS['plain-edited'])).toMatch(/^1:\w+:0\.\d\d:txt$/)
      expect(ours.finds('plain-edited')).toBe(true)
      ours.run('add', '-f', '1', '-w', '10', 'russian')
      await eventually(() => peer.scan(MAILS['russian-koi8'])).toMatch(/:1\.00:txt$/)
      await peer.forget(MAILS.plain)
      expect(await peer.scan(MAILS['plain-edited'])).toBeUndefined()
    })

    test('we learn into its storage, find from it, and import it', async () => {
      const peer = await rspamd({ algorithm, keypair })
      const ours = commands({ algorithm, servers: peer.storage, encryption_key: keypair?.pubkey })
      await peer.learn(MAILS.plain)
      await eventually(() => ours.finds('plain-edited')).toBe(true)
      expect(ours.run('add', '-f', '1', '-w', '10', 'russian').stderr).toContain('learned 1 hash')
      await eventually(() => peer.scan(MAILS['russian-koi8'])).toMatch(/:1\.00:txt$/)
      await peer.stop()

      const moved = commands({ algorithm })
      expect(moved.run('import', join(peer.folder, 'fuzzy.sqlite')).stderr).toContain('imported 2 hashes')
      expect([moved.finds('plain-edited'), moved.finds('russian-koi8')]).toEqual([true, true])
    })
  })
})
