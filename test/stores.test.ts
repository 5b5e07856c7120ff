import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { MemoryStore } from '../src/state/memory-store.js'
import { recordsIn, writeRecords } from '../src/state/store-backup.js'
import { breakwater, folderWith, jsonLines } from './support/command.js'
import { limit, serve } from './support/daemon.js'
import { mail, prose } from './support/mails.js'
import { have } from './support/programs.js'
import { redis } from './support/redis.js'

const CHECKS = [limit(10), { preset: 'sshd' }, { reputation: { from: { antispam: 0.5 } } }]
const backupOf = (records) =>
  [{ breakwater_state: 1 }, ...records, { end: records.length }].map((line) => `${JSON.stringify(line)}\n`).join('')

function byCommand(state) {
  const cwd = folderWith({ 'config.json': JSON.stringify({ state, checks: CHECKS }) })
  const run = (command, input) => {
    const { status, stdout, stderr } = breakwater(['state', ...command, '-c', 'config.json'], { cwd, input })
    expect(status, stderr).toBe(0)
    return stdout
  }
  return {
    write: (records) => run(['import', '-'], backupOf(records)),
    read: () => jsonLines(run(['export'])).slice(1, -1),
  }
}

function inMemory() {
  const store = new MemoryStore()
  return { write: (records) => writeRecords(store, records), read: () => recordsIn(store) }
}

describe.each([
  { name: 'memory', open: inMemory },
  { name: 'LMDB', open: () => byCommand('state') },
  { name: 'Redis', open: async () => byCommand((await redis()).url), present: have('redis-server') },
])('the $name store', ({ open, present = true }) => {
  const time = Math.floor(Date.now() / 1000)
  const record = (pipeline, check, source, held, state) => ({ pipeline, check, time, saved: { source, held, state } })
  const flood = (source) => ({
    source,
    cause: { reason: 'a "reason"' },
    since: time,
    blocked: true,
    events: 3,
    samples: ['é\n'],
  })
  const ban = (source, until) => record('*', 'ban', source, true, [{ flood: flood(source), ...(until && { until }) }])
  const level = (source, events) => record('default', 'antispam', source, false, [{ events, bytes: 0 }])
  const sorted = (records) => records.map(({ time: _, ...rest }) => JSON.stringify(rest)).sort()

  test.runIf(present).each([
    ['bans with and without an end', [ban('192.0.2.0/24', time + 3600), ban('pest')]],
    ['any name', ['', ' a b ', '{1}:h:*', 'имя\n\0', '\ud83d', 'x'.repeat(512)].map((source) => level(source, 4))],
    [
      'more counts than one slice holds',
      Array.from({ length: 2500 }, (_, index) => level(`s${index}`, 1 + (index % 9))),
    ],
    [
      'counters with their expiry and grace, and offsets',
      [
        record('default', 'sshd', '', false, {
          category: 'failures',
          key: 'a',
          raises: [time + 500, 2, time + 600, 1],
        }),
        record('default', 'sshd', '', false, { category: 'failures', key: 'b', raises: [], graceUntil: time + 500 }),
        { pipeline: 'default', offset: 'file 1:2', value: { at: 77 } },
      ],
    ],
  ])('gives back %s', async (_, records) => {
    const store = await open()
    await store.write(records)
    expect(sorted(await store.read())).toEqual(sorted(records))
  })
})

test.runIf(have('redis-server'))("a daemon's state goes to Redis and back, whole", async () => {
  const { url } = await redis()
  const first = await serve({ checks: CHECKS })
  const { cwd } = first
  const guess = (port) => ({
    source: `host ${port}`,
    data: `Failed password for root from 192.0.2.7 port ${port} ssh2`,
  })
  await first.check([
    ...Array(10).fill({ source: 'flood' }),
    ...Array(9).fill({ source: 'close' }),
    ...[1, 2, 3, 4].map(guess),
  ])
  await first.call('POST', '/v1/bans', { source: 'pest', duration: '1h' })
  const [bans, spammers] = [await first.get('/v1/bans'), (await first.get('/v1/spammers')).spammers]
  await first.end()
  writeFileSync(join(cwd, 'spam'), mail(prose(1)))
  const run = (input, ...args) => breakwater([...args, '-c', 'config.json'], { cwd, input }).stdout
  run('', 'fuzzy', 'add', '-f', '1', '-w', '10', 'spam')

  const backup = run('', 'state', 'export')
  for (const _ of ['twice', 'changes nothing']) run(backup, 'state', 'import', '-', '--state', url)
  expect(run('', 'fuzzy', 'check', 'spam', '--state', url)).toContain('reject')
  run(run('', 'state', 'export', '--state', url), 'state', 'import', '-', '--state', 'back')
  expect(run('', 'fuzzy', 'export', '--state', 'back')).toBe(run('', 'fuzzy', 'export'))

  for (const state of [join(cwd, 'back'), url]) {
    const daemon = await serve({ state, checks: CHECKS })
    expect((await daemon.get('/v1/bans')).bans).toEqual(bans.bans)
    expect((await daemon.get('/v1/spammers')).spammers).toMatchObject(spammers.map(({ last_hit: _, ...rest }) => rest))
    await daemon.check([{ source: 'close' }, guess(5)])
    await expect.poll(daemon.banned, { timeout: 20_000 }).toEqual(expect.arrayContaining(['192.0.2.7', 'close']))
  }
})

test.each([
  ['{"breakwater_state":1}\n', 'cut short'],
  ['{"breakwater_state":2}\n', 'has format 2'],
  ['{"digest":"00"}\n', 'not the output of "state export"'],
  [backupOf([{ pipeline: 1 }]), 'stdin:2: it is no record'],
])('imports nothing of %j', (input, cause) => {
  expect(breakwater(['state', 'import', '-'], { input })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  })
})
