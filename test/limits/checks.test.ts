import { expect } from 'vitest'
import { Connections } from '../../src/checks/preset/connections.js'
import { PythonPattern } from '../../src/checks/workflow/python/pattern.js'
import { Translations } from '../../src/checks/workflow/translations.js'
import { BanList } from '../../src/counting/ban-list.js'
import {
  antispam,
  createCounters,
  createGuard,
  fairShare,
  manualClock,
  preset,
  storm,
  workflow,
} from '../../src/index.js'
import { compilePattern } from '../../src/lib/pattern.js'
import { ConfigFile } from '../../src/options/config-file.js'
import { breakwater } from '../support/command.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'

const guardOf = (...checks) => createGuard({ checks, clock: manualClock() })

pastLimit('Sources in one check', (usual, most) => {
  const guard = guardOf(antispam({ threshold: 9 }), storm({ storm_policy: 'B' }))
  for (let number = 0; number <= usual; number++) guard.check({ source: `host${number}` })
  expect(guard.stats().checks).toMatchObject(Array(2).fill({ evicted: usual / 4, sources: 0.75 * usual + 1 }))
  expect(() => antispam({ threshold: 9, max_sources: most + 1 })).toThrow(`at most ${most}`)
})

pastLimit('Trimmed sources with notices of their own', (usual, most) => {
  const guard = guardOf(fairShare({ limit: 5 }))
  const named = () => guard.alarms().filter(({ source }) => source !== '(others)').length
  for (let number = 0; number < 100; number++) guard.check({ source: `quiet${number}` })
  expect([named(), guard.alarms().length]).toEqual([usual, usual + 1])
  for (let number = 0; number < 100; number++) times(6, () => guard.check({ source: `loud${number}` }))
  expect([named(), guard.alarms().length]).toEqual([most, most + 1])
})

pastLimit('How long `fair_share` knows a silent source', (minutes, windows) => {
  for (const [per, seconds] of [
    [1, minutes * 60],
    [3600, windows * 3600],
  ]) {
    const guard = guardOf(fairShare({ limit: 5, per }))
    guard.check({ source: 'a' })
    const knownAt = (time) => [guard.tick(time), guard.stats().checks[0].sources][1]
    expect([knownAt(seconds), knownAt(seconds + per)]).toEqual([1, 0])
  }
})

pastLimit("A source's name", (length) => {
  const guard = guardOf(antispam({ threshold: 1 }))
  for (const end of ['', 'a', 'b']) guard.check({ source: 'x'.repeat(length) + end })
  const names = new Set(guard.bans().map(({ source }) => source))
  expect(Array.from(names, (name) => name.length)).toEqual([length, length, length])
})

pastLimit('Samples', (count, length) => {
  const guard = guardOf(antispam({ threshold: 1 }))
  for (let sent = 0; sent <= count; sent++) guard.check({ source: 'a', data: 'x'.repeat(length + 1) })
  expect(guard.tick(3600)[0].samples).toEqual(Array(count).fill(`${'x'.repeat(length - 1)}…`))
})

pastLimit('A pattern', (steps) => {
  expect(compilePattern('a'.repeat(steps - 2)).test('a'.repeat(steps))).toBe(true)
  expect(() => compilePattern('a'.repeat(steps))).toThrow('too large')
})

pastLimit('The text that a pattern sees', (work, seen, steps) => {
  const word = 'a'.repeat(steps - 2)
  const found = [seen, seen + 1].map((length) => compilePattern(word).test(word.padStart(length)))
  expect([work / steps, ...found]).toEqual([seen, true, false])
})

pastLimit('A line for a preset or a workflow', (length) => {
  const guard = guardOf(preset('sshd'))
  for (const more of [0, 1]) guard.check({ source: 'a', data: 'Invalid user x from 192.0.2.1'.padEnd(length + more) })
  expect(guard.stats().checks[0]).toMatchObject({ read: 2, matched: 1, oversized: 1 })
})

pastLimit("A workflow's pattern", (steps, depth) => {
  const nested = (levels) => `${'('.repeat(levels)}a${')'.repeat(levels)}`
  expect([new PythonPattern(nested(depth)).groups, new PythonPattern('.'.repeat(steps - 3)).groups]).toEqual([depth, 0])
  expect(() => new PythonPattern(nested(depth + 1))).toThrow('nested')
  for (const source of ['.'.repeat(steps), '(?:(?:(?:){9999}){9999}){9999}'])
    expect(() => new PythonPattern(source)).toThrow('too large')
})

pastLimit('One search with it', (steps) => {
  expect(() => new PythonPattern('(a+)+\\1$').search(`${'a'.repeat(40)}!`)).toThrow(
    `after ${steps.toLocaleString('en')} steps`,
  )
})

pastLimit('Jumps in a workflow', (jumps) => {
  const chains = (count) =>
    Object.fromEntries(
      times(count + 1, (index) => [
        `c${index}`,
        [{ filter: 'filter_equals', args: { field: 'a', value: 1 }, ...(index < count && { else: `c${index + 1}` }) }],
      ]),
    )
  expect(workflow({ actions: chains(jumps) }).name).toBe('workflow')
  expect(() => workflow({ actions: chains(jumps + 1) })).toThrow('jumps deep')
})

pastLimit('Keys in a category of counters', (usual, most) => {
  const counters = createCounters({ clock: manualClock() })
  for (let number = 0; number < usual; number++) counters.raise('c', String(number))
  expect(counters.get('c', '0')).toBe(1)
  counters.raise('c', 'one more')
  expect([usual / 4 - 1, usual / 4].map((number) => counters.get('c', String(number)))).toEqual([0, 1])
  expect(() => createCounters({ max_keys: most + 1 })).toThrow(`at most ${most}`)
})

pastLimit('Different expiries of one counter', (expiries) => {
  const counters = createCounters({ clock: manualClock() })
  const kept = () => counters.save()[0].raises.length / 2
  for (let seconds = 1; seconds <= expiries; seconds++) counters.raise('c', 'k', { keepSeconds: seconds })
  expect(kept()).toBe(expiries)
  expect([counters.raise('c', 'k', { keepSeconds: expiries + 1 }), kept() <= expiries / 2 + 1]).toEqual([
    expiries + 1,
    true,
  ])
})

pastLimit('Bans of a preset, a workflow or the operator', (bans) => {
  const list = new BanList()
  const ban = (number) =>
    list.ban(`10.${number >> 16}.${(number >> 8) & 255}.${number & 255}`, { reason: 'r' }, 60, { now: 0, notify() {} })
  for (let number = 0; number < bans; number++) ban(number)
  expect([ban(bans), list.size, list.has('10.0.0.0')]).toEqual([undefined, bans, true])
})

pastLimit('Connections that a preset tells apart; mappings of `dnatCapture`', (count) => {
  const line = { once: true }
  const [connections, translations] = [new Connections([line]), new Translations()]
  const find = translations.indexBy(['port'])
  const isRemembered = (port) => [
    connections.countAttempts(String(port), '192.0.2.1', '1', line, 1, 0) === 0,
    find([port], 0) !== undefined,
  ]
  for (let port = 0; port <= count; port++) {
    if (port === count) expect(isRemembered(0)).toEqual([true, true])
    connections.countAttempts(String(port), '192.0.2.1', '1', line, 1, 0)
    translations.add({ port, until: 60 }, 0)
  }
  expect([isRemembered(0), isRemembered(count)]).toEqual([
    [false, false],
    [true, true],
  ])
})

pastLimit('The daily report', (rows, length, shownTimes) => {
  const guard = guardOf(
    workflow({ actions: { all: [{ action: 'action_dailyReport', args: { level: 'WARN', message: '{MESSAGE}' } }] } }),
  )
  for (const data of [...Array(shownTimes + 1).fill(' '.repeat(length + 1)), ...times(rows + 1, String)])
    guard.check({ source: 'a', data })
  const [{ warnings }] = guard.tick(86_400)
  expect([warnings.length, warnings[0].message.length, warnings[0].times.length, warnings.at(-1).count]).toEqual([
    rows + 1,
    length,
    shownTimes,
    2,
  ])
})

pastLimit('A config', (bytes, levels, conditions, aliases) => {
  const negated = (depth) =>
    depth === 0 ? { op: 'equal', data: 'event', values: 'a' } : { op: 'not', operands: [negated(depth - 1)] }
  const check = (input) => breakwater(['check', '-'], { input })
  const withDepth = (depth) => JSON.stringify({ antispam: { rules: [{ if: negated(depth), threshold: 1 }] } })
  expect(check(withDepth(conditions + 1)).status).toBe(0)
  for (const input of [withDepth(levels / 2), '['.repeat(100_000), `${'- '.repeat(50_000)}a\n- b`])
    expect(check(input)).toMatchObject({ status: 2, stderr: expect.stringContaining(`more than ${levels} levels`) })
  expect(check('#'.repeat(bytes + 1))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('the limit for a config'),
  })
  const withAliases = (count) => new ConfigFile('c', Buffer.from(`[&a x${', *a'.repeat(count)}]`))
  expect(withAliases(aliases - 1).value).toHaveLength(aliases)
  expect(() => withAliases(aliases)).toThrow('alias')
})

pastLimit("Arithmetic in a value of Tigase's config", (length) => {
  const imported = (sum) =>
    breakwater(['import', 'tigase', 'config.tdsl'], {
      files: { 'config.tdsl': `'sess-man' { 'spam-filter' () { 'known-spammers' { ban-time = ${sum} } } }` },
    })
  const sumOf = (characters) => '20+3'.padStart(characters, '0')
  expect(imported(sumOf(length))).toMatchObject({ status: 0, stdout: expect.stringContaining('ban-time: 23') })
  expect(imported(sumOf(length + 1))).toMatchObject({ status: 2, stderr: expect.stringContaining('ban-time') })
})

pastLimit('An interval or a round', (milliseconds) => {
  expect(antispam({ threshold: 1, maintenance_interval: `${milliseconds}ms` }).name).toBe('antispam')
  expect(() => storm({ storm_round_duration: `${0.9 * milliseconds}ms` })).toThrow('at least 1ms')
})

pastLimit("An event's time", (year) => {
  const at = (time) => guardOf().check({ source: 'a', time }).action
  expect(at(`${year - 1}-12-31T23:59:59Z`)).toBe('pass')
  expect(() => at(`${year}-12-31T00:00:00Z`)).toThrow('Unix seconds')
})
