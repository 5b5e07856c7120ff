import { describe, expect, test } from 'vitest'
import { read, syslog, times } from '../../../test/support/logs.js'
import { Engine } from '../../core/guard.js'
import { preset } from '../../index.js'
import { PRESETS } from '../../presets/list.js'

/** Replays a log and returns its `banned` notices. */
function bansIn(log, options, name = 'sshd') {
  const guard = new Engine({ checks: [preset(name, options)] })
  const notices = read(log).records.flatMap((record) => guard.judge(record, record.time ?? 0).notices ?? [])
  return Object.assign(
    notices.filter(({ type }) => type === 'banned'),
    { stats: guard.stats().checks[0] },
  )
}

/** Returns the highest number of attempts counted for any address, and that address. */
function attemptsIn(log, name) {
  const bans = times(12, (attempts) => bansIn(log, { attempts: attempts + 1 }, name))
  const attempts = bans.findIndex(({ length }) => length === 0)
  return attempts === 0 ? 'nothing' : `${attempts} from ${bans[attempts - 1].map(({ source }) => source)}`
}

const from = (pid, ...messages) => messages.map((message) => `Mar  3 10:00:01 gate sshd[${pid}]: ${message}\n`).join('')
const failed = (user = 'ada', address = '192.0.2.5', port = 50) =>
  `Failed password for ${user} from ${address} port ${port} ssh2`
const pam = (host) =>
  `pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=${host}  user=ada`
const accepted = (user) => `Accepted password for ${user} from 192.0.2.5 port 51 ssh2`

describe.each(Object.entries(PRESETS))('%s', (name, { lines, sampleProgram }) => {
  const logged = (message, tag = sampleProgram) => `Mar  3 10:00:01 gate ${tag}[41]: ${message}\n`

  test.each(lines)(
    'the pattern for $label has samples of both kinds, and they hold',
    ({ outcome, pattern, matches, ignores }) => {
      expect(Math.min(matches.length, ignores.length)).toBeGreaterThan(0)
      for (const message of matches) {
        expect(pattern.exec(message)?.groups.address, message).toBe('192.0.2.1')
        expect(bansIn(logged(message), {}, name).stats.matched, message).toBe(1)
        expect(attemptsIn(logged(message), name), message).toBe(outcome === 'success' ? 'nothing' : '1 from 192.0.2.1')
        expect(bansIn(logged(message, 'shop'), {}, name).stats.matched, message).toBe(0)
      }
      for (const message of ignores) expect(bansIn(logged(message), {}, name).stats.matched, message).toBe(0)
    },
  )
})

test.each([
  [
    'an address planted in a user name',
    from(1, 'Invalid user x from 192.0.2.9 port 1 from 192.0.2.66 port 4022'),
    '1 from 192.0.2.66',
  ],
  [
    'another program that quotes a failure',
    'Mar  3 10:00:01 gate shop[7]: note sshd[1]: Invalid user x from 192.0.2.9 port 1\n',
    'nothing',
  ],
  ['another program that quotes a whole line', `Mar  3 10:00:01 gate shop[7]: ${from(1, failed())}`, 'nothing'],
  ['captured text that is no address', from(1, pam('gate.example'), pam('192.0.2.1;id'), pam('dead.beef')), 'nothing'],
  ['the renamed program', from(41, failed()).replace('sshd', 'sshd-session'), '1 from 192.0.2.5'],
  ['a summary of repeats', from(41, failed(), `message repeated 4 times: [ ${failed()}]`), '5 from 192.0.2.5'],
  [
    'a summary that quotes nothing',
    `${from(41, failed())}Mar  3 10:00:09 gate last message repeated 2 times\n`,
    '3 from 192.0.2.5',
  ],
  ['a summary with spaces after it', from(41, `message repeated 4 times: [ ${failed()}]  `), '4 from 192.0.2.5'],
  [
    'a summary of another line',
    `${from(41, failed(), 'other')}Mar  3 10:00:09 gate last message repeated 2 times\n`,
    '1 from 192.0.2.5',
  ],
  ['one attempt in two lines', from(41, pam('192.0.2.5'), failed()), '1 from 192.0.2.5'],
  [
    'two attempts in five lines',
    from(
      41,
      'Invalid user x from 192.0.2.5 port 50',
      pam('192.0.2.5'),
      failed('invalid user x'),
      failed('invalid user x'),
    ) + from(41, 'Connection closed by invalid user x 192.0.2.5 port 50 [preauth]'),
    '2 from 192.0.2.5',
  ],
  [
    'a process number that is used again',
    from(7, 'Invalid user x from 192.0.2.5 port 50', 'Invalid user x from 192.0.2.5 port 51'),
    '2 from 192.0.2.5',
  ],
  [
    'an agent with many keys',
    from(41, ...times(9, (key) => `Failed publickey for ada from 192.0.2.5 port 50 ssh2: RSA SHA256:${key}`)),
    'nothing',
  ],
  [
    'hops in a prefix',
    from(1, failed('a', '2001:db8:0:1::a')) + from(2, failed('a', '2001:db8:0:1::b')),
    '2 from 2001:db8:0:1::/64',
  ],
  ['two spellings', from(1, failed('a', '::ffff:192.0.2.7')) + from(2, failed('a', '192.0.2.7')), '2 from 192.0.2.7'],
  ['a neighbour on the link', from(1, failed('a', 'fe80::7%eth0')), '1 from fe80::7'],
  ['an IPv4 client behind NAT64', from(1, failed('a', '64:ff9b::192.0.2.7')), '1 from 64:ff9b::c000:207'],
  ['loopback', from(1, failed('a', '127.0.0.1'), failed('a', '::1')), 'nothing'],
  ["sshd's own log file", `${failed()}\r\n${failed()}\r\n`, '2 from 192.0.2.5'],
  ["a container's log", `2026-03-03T10:00:01.5Z stderr F ${failed()}\n`, '1 from 192.0.2.5'],
])('%s', (_, log, result) => {
  expect(attemptsIn(log)).toBe(result)
})

test("in the journal, only root's entries are sshd's", () => {
  const entry = (_UID) =>
    `${JSON.stringify({ __REALTIME_TIMESTAMP: '1772532001000000', SYSLOG_IDENTIFIER: 'sshd', _UID, MESSAGE: failed() })}\n`
  expect([attemptsIn(entry('0')), attemptsIn(entry('1000'))]).toEqual(['1 from 192.0.2.5', 'nothing'])
})

test('a huge number of repeats is added, and not looped over', () => {
  expect(bansIn(from(41, `message repeated 999999999 times: [ ${failed()}]`))).toHaveLength(1)
})

test("a login forgives that user's typos, and not the guesses at another", () => {
  const after = (user) =>
    bansIn(from(1, ...times(4, () => failed(user))) + from(2, accepted('ada')) + from(3, failed()))
  expect([after('ada').length, after('root').length]).toEqual([0, 1])
})

test('five attempts must fall within ten minutes', () => {
  const spread = (last) => bansIn(syslog([0, 1, 2, 3, last].map((second) => [second, 'gate sshd', failed()])))
  expect([spread(599).length, spread(600).length]).toEqual([1, 0])
})

test('bans grow for a repeat offender up to the limit, and start small again once it is forgotten', () => {
  const log = syslog([0, 50, 200, 500, 1000, 9000].map((second) => [second, 'gate sshd', failed()]))
  const bans = bansIn(log, { attempts: 1, ban_time: 100, max_ban_time: 500, remember: 1000 })
  expect(bans.map(({ time, until }) => until - time)).toEqual([100, 200, 400, 500, 100])
})

test('a huge or awkward line is counted as oversized or ignored, and bans nobody', () => {
  const bans = bansIn(from(1, failed(' '.repeat(10_000))) + from(2, failed() + 'x'.repeat(1e6)).trimEnd(), {
    attempts: 1,
  })
  expect([bans.length, bans.stats]).toMatchObject([0, { read: 2, matched: 0, oversized: 1 }])
})

test("an attempt that is in both of nginx's logs counts once", () => {
  const [error, access] = PRESETS['nginx-auth'].lines.map(({ matches }) => `${matches[0]}\n`)
  expect(attemptsIn(error + access + access + error, 'nginx-auth')).toBe('2 from 192.0.2.1')
})
