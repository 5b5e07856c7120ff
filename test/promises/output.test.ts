import { readFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { breakwater, folderWith, jsonLines } from '../support/command.js'
import { KEPT, limit, serve, UDP } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { edited, file, multipart, part, prose } from '../support/mails.js'
import { eventually, tcpSender, webReceiver } from '../support/peers.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'
import { declaredFields, fieldsOf, metricsIn, noticeFields } from './output-fields.js'
import { COMMENT, failure, LONG_BODY, SPAM } from './traffic.js'

/** Compares what was seen with a file of promises, in both directions. It waits for what the daemon writes later. */
async function expectOnRecord(name, see) {
  const released = readFileSync(`test/promises/output/${name}`, 'utf8').match(/.+/g)
  const seen = new Set()
  await eventually(async () => {
    for (const line of await see()) seen.add(line)
    return released.filter((line) => !seen.has(line))
  }).toEqual([])
  expect(
    [...seen].filter((line) => !released.includes(line)),
    `add these to ${name}`,
  ).toEqual([])
}

const RULES = [
  { name: 'audit', if: { op: 'prefix', data: 'event', values: 'audit' }, threshold: -1 },
  { name: 'large', if: { op: 'prefix', data: 'event', values: 'large' }, threshold: 2 },
]
const DEVICES = [
  { address: '192.0.2.1', id: 7, partition: 'north' },
  { address: '192.0.2.2', id: 8, partition: 'north', storm_policy: 'R' },
]
const STORM = { storm_policy: 'A', storm_threshold: 1, react: 'immediate', devices: DEVICES }
const NFT_SETS = { nftSetIPv4: 'inet own v4', nftSetIPv6: 'inet own v6' }
const WORKFLOW = {
  actions: {
    all: [
      { filter: 'filter_pcre', args: { field: 'MESSAGE', re: 'from (\\S+)', save: ['address'] } },
      { action: 'action_log', args: { message: '{address}' } },
      { action: 'action_email', args: { message: '{address}' } },
      { action: 'action_nftBan', args: { IP: 'address', banSeconds: 3600, ...NFT_SETS } },
    ],
  },
}
/** Only for a replay: in the daemon, a run at midnight would send one more notice. */
const DAILY_REPORT = ['WARN', 'INFO', 'OTHER'].map((level) => ({
  action: 'action_dailyReport',
  args: { level, message: '{address}' },
}))
const XMPP = {
  local_domains: 'example.org',
  'return-error': true,
  log_dropped: true,
  'message-same-long-body': { 'number-limit': 1, probability: 1 },
}
const ATTACHMENT = multipart([part(prose(4)), file(prose(5, 400))])
/** Stands in for `nft`: it takes every command, and lists nothing. */
const NFT = ['true']
const FILES = {
  'broken.mjs': "export default { name: 'broken', judge() { throw new Error('on purpose') } }",
  'spam.eml': SPAM,
  'attachment.eml': ATTACHMENT,
  'two.mbox': `From a\n${SPAM}\nFrom b\n${SPAM}`,
}

async function busyDaemon() {
  const [hook, alerts] = [await webReceiver(), await webReceiver()]
  const [storage, nowhere] = [await freePort(), await freePort()]
  const config = {
    log_format: 'json',
    firewall: { use: 'nftables', nft: NFT, set_ipv4: 'inet own v4', set_ipv6: 'inet own v6', check_interval: '1y' },
    fuzzy_storage: { listen: `127.0.0.1:${storage}` },
    notices: [{ webhook: { url: hook.url } }, { alertmanager: { url: alerts.url } }],
    pipelines: {
      mail: { inputs: [{ rspamd: { listen: '127.0.0.1:0' } }], checks: [{ fuzzy: {} }] },
      chat: { inputs: [{ xmpp: { listen: '127.0.0.1:0' } }], checks: [{ xmpp: XMPP }] },
      logs: {
        inputs: [UDP],
        checks: [limit(2, { rules: RULES })],
        outputs: [...KEPT, { syslog: { to: `tcp://127.0.0.1:${nowhere}` } }],
        dropped: [{ file: { path: 'dropped.log', format: 'json' } }],
      },
      files: { inputs: [{ file: { path: 'two.mbox' } }], checks: [] },
      trial: { shadow: true, checks: [limit(2, { rules: RULES })] },
      devices: { checks: [{ storm: { ...STORM, storm_round_duration: '1000y' } }] },
      pods: { checks: [{ fair_share: { limit: 2, limit_bytes: '1MB', per: '1000y' } }] },
      ssh: { checks: [{ preset: { name: 'sshd', attempts: 2 } }] },
      own: { checks: [{ module: './broken.mjs' }, { workflow: WORKFLOW }] },
      remote: { checks: [{ fuzzy: { rules: [{ servers: `127.0.0.1:${nowhere}` }] } }] },
      comments: { checks: [{ reputation: { from: { duplicates: 0.4 } } }, { duplicates: { limit: 1 } }] },
    },
  }
  return { daemon: await serve(config, { cwd: folderWith(FILES) }), hook, alerts }
}

test("the daemon's metrics, answers, notices and JSON lines keep their names", async () => {
  const { daemon, hook, alerts } = await busyDaemon()
  const seen = []
  async function call(method, route, path, body) {
    const answer = await daemon.call(method, path, body)
    seen.push(...fieldsOf(answer.status === 200 ? `${method} ${route}` : 'error', answer.body))
  }
  const get = (route) => call('GET', route, route)
  async function send(pipeline, source, data, count = 1) {
    const verdicts = await daemon.check(
      times(count, () => ({ source, data })),
      pipeline,
    )
    seen.push(...verdicts.flatMap((verdict) => fieldsOf('verdict', verdict)))
  }

  for (const data of [SPAM, ATTACHMENT])
    await call('POST', '/v1/pipelines/{name}/learn', '/v1/pipelines/mail/learn', { data, weight: 20 })
  await call('POST', '/v1/pipelines/{name}/scan', '/v1/pipelines/mail/scan', { data: ATTACHMENT })
  await send('mail', 'a', ATTACHMENT)
  await send('remote', 'a', SPAM)
  for (const pipeline of ['logs', 'trial']) {
    await send(pipeline, 'loud', 'audit line')
    await send(pipeline, 'loud', 'large line', 3)
  }
  for (const { address } of DEVICES) await send('devices', address, 'link down', 3)
  await send('pods', 'indexer', 'a line', 3)
  for (const port of [1, 2]) await send('ssh', 'gate', failure('192.0.2.1', port))
  await send('own', 'gate', 'login from 192.0.2.1', 2)
  await send('own', 'gate', 'login from nowhere')
  await send('chat', 'ada@example.org', LONG_BODY, 2)
  await send('comments', 'eve', COMMENT, 3)
  await call('POST', '/v1/bans', '/v1/bans', { source: '198.51.100.0/24', duration: '1h' })
  await call('POST', '/v1/bans', '/v1/bans', {})

  const [rspamd, xmpp] = daemon.ports
  for (const [path, body] of [['/checkv2', edited(SPAM)], ['/stat']]) {
    const answer = await fetch(`http://127.0.0.1:${rspamd}${path}`, { method: 'POST', body })
    seen.push(...fieldsOf(`rspamd ${path}`, await answer.json()))
  }
  const chat = await tcpSender(xmpp)
  chat.end(`${JSON.stringify({ id: 1, sender: 'ada@example.org', stanza: LONG_BODY })}\n{}\n`)
  for await (const line of createInterface({ input: chat })) seen.push(...fieldsOf('xmpp', JSON.parse(line)))

  // The dead output and the dead fuzzy storage.
  await eventually(async () => (await daemon.get('/v1/status')).problems).toHaveLength(2)
  for (const route of ['/v1/status', '/v1/bans', '/v1/spammers', '/v1/overview', '/healthz']) await get(route)
  seen.push(...metricsIn(await daemon.get('/metrics')))
  seen.push(...declaredFields((await daemon.get('/openapi.json')).components.schemas))
  const banned = ['loud', '192.0.2.1', '192.0.2.2', 'ada@example.org', 'indexer']
  for (const source of banned) await call('GET', '/v1/why/{source}', `/v1/why/${source}`)
  for (const source of banned) await call('DELETE', '/v1/bans/{source}', `/v1/bans/${source}`)

  await expectOnRecord('daemon.txt', () => [
    ...seen,
    ...hook.taken.flatMap(({ body }) => noticeFields(JSON.parse(body))),
    ...alerts.taken.flatMap(({ body }) => JSON.parse(body).flatMap((alert) => fieldsOf('alert', alert))),
    ...daemon.lines('dropped.log').flatMap((line) => fieldsOf('output', JSON.parse(line))),
    ...daemon.seen.stderr.match(/^\{.*\n/gm).flatMap((line) => fieldsOf('log', JSON.parse(line))),
  ])
})

test.runIf(have('redis-server'))('the status and the metrics of a shared state keep their names', async () => {
  const server = await redis()
  const daemon = await serve({ state: server.url, checks: [] })
  await server.kill()
  await expectOnRecord('redis.txt', async () => [
    ...fieldsOf('GET /v1/status', { redis: (await daemon.get('/v1/status')).redis }),
    ...metricsIn(await daemon.get('/metrics')).filter((line) => line.includes('_redis_')),
  ])
})

test('the JSON of the commands keeps its names', async () => {
  const events = [
    ...times(4, () => ({ source: 'loud', data: 'large line', time: 10 })),
    { source: 'loud', data: 'audit line', time: 10 },
    ...times(3, () => ({ source: '192.0.2.1', data: 'login from 192.0.2.9', time: 11 })),
    ...times(4, () => ({ source: 'late', data: 'large line', time: 90_000 })),
    ...times(2, () => ({ source: 'busy', data: 'a line', time: 90_000 })),
  ]
  const checks = [
    { reputation: { from: { antispam: 1 }, list_every: '1d' } },
    { workflow: { actions: { all: [...WORKFLOW.actions.all, ...DAILY_REPORT] } } },
    { antispam: { threshold: 100, rules: RULES } },
    { storm: { ...STORM, storm_policy: 'D', devices: [{ ...DEVICES[0], storm_policy: 'A' }] } },
    { fair_share: { limit: 1 } },
  ]
  const cwd = folderWith({
    ...FILES,
    'events.jsonl': events.map((event) => `${JSON.stringify(event)}\n`).join(''),
    'bad.jsonl': '{}\n',
    'config.json': JSON.stringify({ checks }),
    'other.json': '{ "checks": [] }',
  })
  const run = (command, ...args) =>
    jsonLines(breakwater([...command.split(' '), ...args], { cwd }).stdout).flatMap((line) => fieldsOf(command, line))
  const replayed = ['-c', 'config.json', '--format', 'events']
  breakwater(['fuzzy', 'add', '-f', '1', '-w', '20', 'spam.eml', 'attachment.eml'], { cwd })
  const seen = [
    ...run('replay --json', ...replayed, '--against', 'other.json', 'events.jsonl'),
    ...run('replay --verdicts', ...replayed, 'events.jsonl', 'events.jsonl'),
    ...run('replay --verdicts', ...replayed, 'bad.jsonl'),
    ...run('fuzzy check --json', 'attachment.eml', 'two.mbox'),
    ...run('fuzzy hash --json', 'attachment.eml', 'two.mbox'),
  ]
  await expectOnRecord('commands.txt', () => seen)
})
