import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { breakwater, folderWith } from '../support/command.js'
import { limit, serve } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { eventually, webReceiver } from '../support/peers.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'

const METHODS = [
  'prepare',
  'judge',
  'tick',
  'loads',
  'bans',
  'firewallBans',
  'alarms',
  'unban',
  'save',
  'restore',
  'stats',
]

/** The ways in which a method can go wrong, as its source code. */
const FAULTS = {
  throws: "() => { throw new Error('on purpose') }",
  'throws what is not text': '() => { throw Object.create(null) }',
  rejects: "async () => { throw new Error('on purpose') }",
  'throws while it is read':
    "function* () { yield { source: 'x', held: false, since: 1 }; throw new Error('on purpose') }",
  'returns a list of nulls': '() => [null]',
  'returns a BigInt': '() => 1n',
  'returns what JSON cannot hold':
    "() => Object.assign([{ source: 'x', held: true, state: 1n }], { reason: 'r', rule: 1n })",
}

const moduleWith = (members) => `export default { name: 'own', judge() {}, ${members} }`
const from = (source, count) => times(count, () => ({ source, data: 'x' }))
const actions = (verdicts) => verdicts.map(({ action }) => action).join()

/** Uses everything that asks the checks, and expects the check after the user's one to work through a reload and a restart. */
async function expectUnharmed(module, more = {}) {
  const cwd = folderWith({ 'own.mjs': module })
  const { url } = await webReceiver()
  const config = {
    checks: [{ module: './own.mjs' }, limit(3)],
    notices: [{ webhook: { url } }, { alertmanager: { url } }],
    ...more,
  }
  const first = await serve(config, { cwd })
  expect(actions(await first.check([...from('near', 2), ...from('loud', 3), ...from('freed', 3)]))).toBe(
    'pass,pass,pass,pass,drop,pass,pass,drop',
  )
  expect((await first.call('DELETE', '/v1/bans/freed')).status).toBe(200)
  for (const path of ['/v1/status', '/v1/bans', '/v1/overview', '/v1/why/loud', '/v1/spammers', '/metrics'])
    expect((await first.call('GET', path)).status, path).toBe(200)
  expect(await first.reload()).toBe('reloaded')
  const { checks } = await first.pipeline()
  expect(await first.end()).toBe(0)

  const second = await serve(config, { cwd })
  expect(await second.banned()).toContain('loud')
  await second.check(from('near', 1))
  await eventually(second.banned).toContain('near')
  expect(await second.get('/v1/status')).toMatchObject({ status: 'ok' })
  return { checks, log: first.seen.stderr }
}

const everyMethod = (fault) => moduleWith(METHODS.map((method) => `${method}: ${fault}`).join(', '))

test.each(Object.entries(FAULTS))('a check whose every method %s harms nothing else', async (_, fault) => {
  const { checks, log } = await expectUnharmed(everyMethod(fault))
  expect(checks.map(({ name, failed }) => [name, failed > 0])).toEqual([
    ['ban', false],
    ['own', true],
    ['antispam', false],
  ])
  expect(log).toContain('a check failed, and dropped nothing (own: ')
})

test.runIf(have('redis-server')).each(['throws', 'returns what JSON cannot hold'])(
  'with Redis, a check whose every method %s harms nothing else',
  async (name) => {
    await expectUnharmed(everyMethod(FAULTS[name]), { state: (await redis()).url })
  },
)

test('malformed notices, findings, bans and statistics harm nothing else', async () => {
  const notices = [
    'null',
    "{ type: 'banned', source: 'x', big: 1n }",
    "{ type: 'banned', source: '192.0.2.1', time: NaN, since: 'soon', samples: 5, firewall: 'pf', set: 1 }",
    "{ type: 'spammers' }",
  ]
  const { checks } = await expectUnharmed(
    moduleWith(`
      judge(event, { notify, report }) { for (const notice of [${notices}]) notify(notice); report({ fields: { big: 1n } }) },
      bans: () => [{ source: 'x' }],
      firewallBans: () => [{ source: '192.0.2.1', firewall: 'pf', set: 'x' }],
      stats: () => ({ name: 'antispam', dropped: -1, evicted: -1, untracked: Infinity })`),
  )
  expect(checks).toMatchObject([{ name: 'ban' }, { name: 'own', dropped: 0 }, { name: 'antispam', dropped: 2 }])
})

test.each(['throws', 'rejects'])('an unban() that %s is not taken for a lifted ban', async (name) => {
  const cwd = folderWith({ 'own.mjs': moduleWith(`unban: ${FAULTS[name]}`) })
  const daemon = await serve({ checks: [{ module: './own.mjs' }] }, { cwd })
  expect((await daemon.call('DELETE', '/v1/bans/nobody')).status).toBe(404)
})

test('a check whose save() fails keeps what it had stored, and the notice names the method', async () => {
  const stores = (save) =>
    moduleWith(`
      restored: [],
      save: ${save},
      restore({ source }) { this.restored.push(source) },
      stats() { return { restored: this.restored.toSorted() } }`)
  const working = stores(
    "(only) => [{ source: 'counted', held: false }, { source: 'held', held: true }].filter(({ source }) => source === (only ?? source))",
  )
  const cwd = folderWith()
  async function run(module) {
    writeFileSync(join(cwd, 'own.mjs'), module)
    const daemon = await serve({ checks: [{ module: './own.mjs' }] }, { cwd })
    const { restored } = (await daemon.pipeline()).checks[1]
    if (module !== working) await daemon.shows('stderr', '(own: save(): on purpose)')
    expect(await daemon.end()).toBe(0)
    return restored
  }
  expect(await run(working)).toEqual([])
  expect(await run(stores(FAULTS.throws))).toEqual(['counted', 'held'])
  expect(await run(working)).toEqual(['counted', 'held'])
})

test.each(['filter', 'replay'])('%s finishes with a check whose lists and statistics throw', (command) => {
  const files = {
    'own.mjs': moduleWith(`stats: ${FAULTS.throws}, bans: ${FAULTS.throws}`),
    'config.yaml': 'checks: [module: ./own.mjs]',
    'in.log': '2026-01-01 00:00:00 a line\n',
  }
  expect(breakwater([command, '-c', 'config.yaml', 'in.log'], { files })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/a line|1 passed/),
    stderr: expect.stringContaining('own failed'),
  })
})
