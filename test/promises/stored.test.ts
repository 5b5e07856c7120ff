import { cpSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { createCounters, manualClock } from '../../src/index.js'
import { breakwater, folderWith, jsonLines } from '../support/command.js'
import { serve, writeConfig } from '../support/daemon.js'
import { edited } from '../support/mails.js'
import { eventually } from '../support/peers.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'
import { COMMENT, failure, LONG_BODY, SPAM } from './traffic.js'

const FOLDER = resolve('test/promises/format-1')
const stored = (name) => readFileSync(join(FOLDER, name), 'utf8')
const CONFIG = parse(stored('config.yaml'))

function copyOfState() {
  const cwd = folderWith()
  cpSync(join(FOLDER, 'state'), join(cwd, 'state'), { recursive: true })
  return cwd
}

/** Each count that was stored is one or two short of a limit, so a further event shows that it is there. */
async function expectAllThere(daemon) {
  const send = (pipeline, source, data, count = 1) => daemon.check(Array(count).fill({ source, data }), pipeline)
  const actions = async (...args) => (await send(...args)).map(({ action }) => action).join()
  await eventually(daemon.banned).toEqual([
    '192.0.2.1',
    '192.0.2.3',
    '198.51.100.0/24',
    'ada@example.org',
    'eve',
    'loud',
  ])
  expect(await daemon.get('/v1/status')).toMatchObject({ problems: [], alarms: [{ source: '192.0.2.1' }] })
  expect((await daemon.get('/v1/spammers')).spammers).toMatchObject([
    { source: 'ada@example.org', probability: 1, disabled: true },
    { source: 'eve', probability: 0.4, banned: true },
  ])
  expect(await send('own', 'a', 'seen')).toMatchObject([{ fields: { count: 3 } }])
  expect(await actions('mail', 'a', edited(SPAM))).toBe('drop')
  await send('logs', 'near', 'line', 2)
  await send('logs', 'near', 'large line')
  await send('devices', '192.0.2.2', 'x', 2)
  await send('ssh', 'gate', failure('192.0.2.4', 3))
  await send('chat', 'bob@example.net', LONG_BODY)
  // With Redis, a count comes at the next sync.
  await eventually(daemon.banned).toEqual(expect.arrayContaining(['192.0.2.2', '192.0.2.4']))
  await eventually(async () => (await daemon.banned()).filter((source) => source === 'near')).toHaveLength(2)
  return actions
}

test('a state folder of format 1 opens whole', async () => {
  const cwd = copyOfState()
  const exported = breakwater(['state', 'export', '-c', join(FOLDER, 'config.yaml'), '--state', 'state'], { cwd })
  expect(exported.stdout).toBe(stored('backup.jsonl'))
  const daemon = await serve(CONFIG, { cwd })
  const actions = await expectAllThere(daemon)
  expect(await actions('comments', 'mallory', edited(COMMENT))).toBe('drop')
  expect(await daemon.banned()).toContain('bob@example.net')
})

test('a backup of format 1 is imported whole', async () => {
  const cwd = folderWith()
  expect(breakwater(['state', 'import', join(FOLDER, 'backup.jsonl')], { cwd }).status).toBe(0)
  await expectAllThere(await serve(CONFIG, { cwd }))
})

test.runIf(have('redis-server'))('a state of format 1 in Redis opens whole', async () => {
  const server = await redis()
  for (const command of jsonLines(stored('redis.jsonl'))) await server.call(...command)
  await expectAllThere(await serve({ ...CONFIG, state: server.url }))
})

test.runIf(have('redis-server'))('a node that moves to Redis keeps its folder, and counts nothing twice', async () => {
  const [cwd, { url }] = [copyOfState(), await redis()]
  writeConfig(cwd, { ...CONFIG, state: url })
  const imported = breakwater(['state', 'import', '-c', 'config.json', join(FOLDER, 'backup.jsonl')], { cwd })
  expect(imported).toMatchObject({ status: 0, stderr: expect.stringContaining('keeps its own offsets') })
  await expectAllThere(await serve({ ...CONFIG, state: url }, { cwd }))
})

test('an export of hashes is imported whole', () => {
  const cwd = folderWith()
  const fuzzy = (...args) =>
    breakwater(['fuzzy', ...args, '-c', join(FOLDER, 'config.yaml'), '--state', 'state'], { cwd })
  fuzzy('import', join(FOLDER, 'hashes.jsonl'))
  expect(fuzzy('export').stdout).toBe(stored('hashes.jsonl'))
})

test('saved counters are restored whole', () => {
  const clock = manualClock(1000)
  const counters = createCounters({ clock, saved: JSON.parse(stored('counters.json')) })
  const values = () => [counters.get('c', 'a'), counters.get('c', 1), counters.raise('c', 'b')]
  expect(values()).toEqual([2, 1, 0])
  clock.advance(60)
  expect(values()).toEqual([1, 1, 1])
})

test.each([
  ['in UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'), /^breakwater: imported/],
  [
    'in a code page',
    (text) => Buffer.from(text.replace('a scanner', 'café'), 'latin1'),
    /backup:\d+: not UTF-8.*imported/s,
  ],
  ['empty', () => '', /is empty; nothing was imported/],
])('a backup that was saved %s says what became of it', (_, save, said) => {
  const files = { backup: save(stored('backup.jsonl')) }
  expect(breakwater(['state', 'import', 'backup'], { files }).stderr).toMatch(said)
})
