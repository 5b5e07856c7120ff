import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { read } from '../../../test/support/logs.js'
import { Engine } from '../../core/guard.js'
import { manualClock, workflow } from '../../index.js'
import { restore, saveAll } from '../../state/guard-state.js'
import { MAX_REPORT_ROWS } from './daily-report.js'
import { workflowKind } from './kind.js'

const NOON = 1767268800

function running(actions, { allow, ...options } = {}) {
  const clock = manualClock(NOON)
  const make = () => new Engine({ checks: [workflow({ actions: parse(actions), ...options })], allow, clock })
  const run = {
    clock,
    guard: make(),
    send: (meta, more) => run.guard.check({ source: 'host', meta, ...more }),
    restart() {
      const saved = JSON.parse(JSON.stringify(saveAll(run.guard)))
      run.guard = make()
      return restore(run.guard, saved, clock.now(), clock.now())
    },
  }
  return run
}

const COUNT = 'a: [{ action: action_counterRaise, args: { counter: c, for: ip, save: n, keepSeconds: 10m } }]'
const BAN = 'a: [{ action: action_ban, args: { IP: ip, banSeconds: 100 } }]'

test('an address has one counter, however it is spelled and wherever in its prefix it hops', () => {
  const counts = (addresses, options) => {
    const { send } = running(COUNT, options)
    return addresses.map((ip) => send({ ip }).fields.n)
  }
  expect(counts(['2001:db8:0:1::a', '2001:DB8:0:1:0::b', '2001:db8:0:2::a'])).toEqual([1, 2, 1])
  expect(counts(['2001:db8:0:1::a', '2001:db8:0:2::a'], { ipv6_prefix: 48 })).toEqual([1, 2])
  expect(counts(['::ffff:192.0.2.7', '192.0.2.7', '::ffff:192.0.2.8'])).toEqual([1, 2, 1])
})

test('counters, bans and earlier bans outlive a restart', () => {
  const run = running(`a:
  - { action: action_counterRaise, args: { counter: c, for: ip, save: n } }
  - { action: action_ban, args: { IP: ip, banSeconds: 100 } }`)
  run.send({ ip: '192.0.2.7' })
  expect(run.restart()).toEqual([])
  expect(run.guard.bans()).toMatchObject([{ source: '192.0.2.7', until: NOON + 100 }])
  run.clock.advance(100)
  expect(run.send({ ip: '192.0.2.7' })).toMatchObject({
    fields: { n: 2 },
    notices: [{ type: 'unbanned' }, { type: 'banned', until: NOON + 300 }],
  })
})

test.each(['gate.example', '192.0.2.1;id', '192.0.2.0/24', '', null])('%j is no address, and is not banned', (ip) => {
  const { send, guard } = running(BAN)
  expect(send({ ip }).notices).toMatchObject([{ type: 'step-failed', rule: 'a[0]' }])
  expect(guard.bans()).toEqual([])
})

test('loopback and the allow list are never banned, but an allowed host can report others', () => {
  const { send, guard } = running(BAN, { allow: ['host', '192.0.2.0/28', '2001:db8::5'] })
  for (const ip of ['127.0.0.9', '::1', '::ffff:127.0.0.1', '0.0.0.0', '192.0.2.3', '2001:db8::5', '2001:db8::6'])
    send({ ip })
  expect(guard.bans().map(({ source }) => source)).toEqual(['2001:db8::/64'])
  expect([guard.unban('2001:db8::6'), guard.bans()]).toEqual([true, []])
})

test('of two bans in one set the later end stays, and sets are apart', () => {
  const chain = (name, set, seconds) => `${name}:
  - { filter: filter_equals, args: { field: op, value: ${name} } }
  - { action: action_ipsetBan, args: { IP: ip, ipSetIPv4: ${set}, ipSetIPv6: v6, banSeconds: ${seconds} } }\n`
  const { send, guard } = running(chain('long', 'one', 500) + chain('short', 'one', 5) + chain('other', 'two', 0))
  for (const op of ['short', 'long', 'short', 'other']) send({ op, ip: '192.0.2.7' })
  expect(guard.bans().map(({ set, until }) => [set, until])).toEqual([
    ['one', NOON + 500],
    ['two', undefined],
  ])
})

test('action_drop drops with its reason, but not what an allowed source sent', () => {
  const { send, guard } = running('noise: [{ action: action_drop, args: { reason: "{unit} is noise" } }]', {
    allow: ['friend'],
  })
  expect(send({ unit: 'cron' })).toEqual({
    action: 'drop',
    source: 'host',
    check: 'workflow',
    rule: 'noise',
    reason: 'cron is noise',
  })
  expect(send({}, { source: 'friend' }).action).toBe('pass')
  expect(guard.stats()).toMatchObject({ passed: 1, dropped: 1 })
})

test("a workflow written for the journal reads syslog, and the journal's numbers are numbers", () => {
  const { guard } = running(
    'a: [{ action: action_log, args: { message: "{SYSLOG_IDENTIFIER} {_PID!r} {PRIORITY!r} {MESSAGE}" } }]',
  )
  const { records } = read([
    '<36>Mar  3 10:00:01 h sshd[41]: hello\n',
    '{"__REALTIME_TIMESTAMP":"1772532001000000","SYSLOG_IDENTIFIER":"sshd","_PID":"41","PRIORITY":"4","MESSAGE":"hello"}\n',
  ])
  expect(records.map((record) => guard.judge(record, NOON).notices[0].message)).toEqual([
    'sshd 41 4 hello',
    'sshd 41 4 hello',
  ])
})

test('a line that waited to be read counts from when it was written', () => {
  const { send } = running(COUNT)
  const late = (age) => send({ ip: 'x' }, { backlog: true, logged_at: NOON - age }).fields.n
  expect([late(86_400), late(600), late(599), late(0)]).toEqual([0, 0, 1, 2])
})

test('the daily report goes out at the change of date, in silence and after a restart too', () => {
  const item = (level, details) => `${level}:
  - { filter: filter_equals, args: { field: level, value: ${level} } }
  - { action: action_dailyReport, args: { level: ${level}, message: "{text}", details: ${details} } }\n`
  const run = running(item('WARN', 'FIRSTLAST') + item('INFO', 'NONE') + item('ELSE', 'ALL'))
  for (const line of ['WARN b', 'WARN a', 'WARN b', 'WARN b', 'INFO i', 'ELSE z', 'ELSE y', 'ELSE z']) {
    run.send({ level: line.slice(0, 4), text: line.slice(5) })
    run.clock.advance('1m')
  }
  run.restart()
  run.clock.advance('11h51m59s')
  expect(run.guard.tick()).toEqual([])
  run.clock.advance('1s')
  expect(run.guard.tick()).toMatchObject([
    {
      type: 'daily-report',
      date: '2026-01-01',
      warnings: [
        { message: 'a', count: 1, times: ['2026-01-01 12:01:00'] },
        { message: 'b', count: 3, times: ['2026-01-01 12:00:00', '2026-01-01 12:03:00'] },
      ],
      information: [{ message: 'i', count: 1, times: [] }],
      other: [{ message: 'z' }, { message: 'y' }, { message: 'z' }],
    },
  ])
  run.clock.advance('2d')
  expect(run.guard.tick()).toEqual([])
})

test('a report counts what it has no room for', () => {
  const run = running('a: [{ action: action_dailyReport, args: { level: OTHER, message: "{n}" } }]')
  for (let n = 0; n < MAX_REPORT_ROWS + 7; n++) run.send({ n })
  run.clock.advance('1d')
  const [{ other }] = run.guard.tick()
  expect([other.length, other.at(-1).count]).toEqual([MAX_REPORT_ROWS + 1, 7])
})

test("a module's step runs like any other, and one that throws stops only its entry", () => {
  const filter_above = (args) => (entry) => entry.get('n').toFixed() > args.least
  const { send } = running('a: [{ filter: filter_above, args: { least: 3 } }, { action: action_drop }]', {
    modules: { filter_above },
  })
  expect([4, 3].map((n) => send({ n }).action)).toEqual(['drop', 'pass'])
  expect(send({})).toMatchObject({ action: 'pass', notices: [{ type: 'step-failed', rule: 'a[0]' }] })
})

test('filter_userExists knows the users of this machine, and action_counterLower lowers', () => {
  const { send } = running(`a:
  - { action: action_counterRaise, args: { counter: c, for: k, save: n } }
  - { filter: filter_userExists, args: { field: user } }
  - { action: action_counterLower, args: { counter: c, for: k, save: n } }`)
  expect(['no such user', '0', 'root'].map((user) => send({ k: 1, user }).fields.n)).toEqual([1, 2, 2])
})

test.each([
  [
    'a: [{ filter: filter_equal }]',
    'actions.a[0].filter: there is no filter "filter_equal"; did you mean "filter_equals"?',
  ],
  ['a: [{ args: {} }]', 'must name either a filter or an action'],
  ['a: [{ action: action_counterRaise, args: { counter: c } }]', 'actions.a[0].args.for: is missing'],
  ['a: [{ filter: filter_pcre, args: { field: f, re: "(" } }]', 'args.re: not a valid pattern'],
  ['a: [{ filter: filter_pcre, args: { field: f, re: "a", save: [x] } }]', 'more names than the pattern has groups'],
  [
    'a: [{ action: action_nftBan, args: { IP: ip, nftSetIPv4: "a b; flush ruleset", nftSetIPv6: a b } }]',
    'nftSetIPv4: must be a family',
  ],
  ['a: [{ action: action_noop, then: a }]', 'makes a loop: a → a'],
])('%s is refused', (actions, message) => {
  expect(() => running(actions)).toThrow(message)
})

test('what no entry can reach gets a warning', () => {
  const actions = parse(`
  empty: []
  first: [{ action: action_noop, then: sub, else: sub }, { action: action_noop }]
  sub: [{ action: action_noop }]
  lost: [{ action: action_noop }]`)
  const warnings = workflowKind.warnings(workflowKind.schema.parse({ actions }))
  expect(warnings.map(({ path }) => path.slice(1).join())).toEqual(['lost', 'empty', 'first,1', 'first,0,else'])
})
