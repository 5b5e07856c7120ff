import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { read, times, unix } from '../../../test/support/logs.js'
import { MAX_LINE_LENGTH } from '../blocks.js'
import { compileSelector } from './selector.js'

const AT = '2026-03-14T15:09:26Z'
const json = (object) => `${JSON.stringify(object)}\n`
const sources = (log, options) => read(log, options).records.map(({ source }) => source)

const SAMPLES = [
  [
    'syslog',
    'web1/sshd',
    'Mar 14 15:09:26 web1 sshd[41]: hi',
    { host: 'web1', program: 'sshd', pid: '41', message: 'hi' },
  ],
  ['syslog', 'web1/kernel', 'Mar 14 15:09:26 web1 kernel: a: b', { message: 'a: b' }],
  ['syslog', 'mx/postfix/smtpd', '2026-03-14T16:09:26.000000+01:00 mx postfix/smtpd[7]: hi', {}],
  ['syslog', 'web1/su(pam_unix)', 'Mar 14 2026 15:09:26 web1 su(pam_unix)[3]: hi', {}],
  ['syslog', '2001:db8::1/app', '<34>Mar 14 15:09:26 2001:db8::1 app: hi', { facility: 4, severity: 2 }],
  ['syslog', 'app', '<13>Mar 14 15:09:26 app[9]: no host', { program: 'app', message: 'no host' }],
  ['syslog', 'box/dnsmasq', 'Mar 14 15:09:26 box daemon.info dnsmasq[5]: hi', { program: 'dnsmasq' }],
  ['syslog', '192.0.2.1', 'Mar 14 15:09:26 192.0.2.1 52: %LINK-3-UPDOWN: up', {}],
  ['syslog', 'test.log', '<187>52: *Mar 14 15:09:26.000: %LINK-3-UPDOWN: up', { severity: 3 }],
  [
    'syslog',
    'sw1/app',
    `<165>1 ${AT} sw1 app 77 ID4 [a@1 b="c\\"]"][d] \ufeffup`,
    { pid: '77', msgid: 'ID4', message: 'up' },
  ],
  ['syslog', 'sw1', `<165>1 ${AT} sw1 - - - -`, { host: 'sw1', message: '' }],
  ['cri', 'test.log', `${AT} stderr F error: x`, { stream: 'stderr', message: 'error: x' }],
  ['cri', 'test.log', `${AT} stdout F`, { message: '' }],
  ['docker', 'test.log', json({ log: 'hi\n', stream: 'stdout', time: AT }), { message: 'hi' }],
  ['json', 'web-1', json({ log: 'hi', stream: 'stdout', time: AT, kubernetes: { pod_name: 'web-1' } }), {}],
  ['json', 'api', json({ '@timestamp': AT, host: 'h', service: { name: 'api' } }), { host: 'h' }],
  ['json', 'api', json({ Time: 0.25, date: AT, ServiceName: 'api' }), {}],
  ['json', 'api', json({ time: unix(AT) * 1000, pid: 1, hostname: 'h', name: 'api' }), {}],
  ['json', 'test.log', json({ date: '2026-03-14', time: '15:09:26', name: 'a customer' }), {}],
  ['json', '192.0.2.9', json({ ts: unix(AT), logger: 'http.log', request: { remote_ip: '192.0.2.9' } }), {}],
  ['json', 'api', `{"ts": "${AT}", "app": "api", "ratio": NaN},`, { ratio: null }],
  [
    'journal',
    'h/sshd',
    json({ __REALTIME_TIMESTAMP: `${unix(AT)}000000`, _HOSTNAME: 'h', _COMM: 'sshd', PRIORITY: '6' }),
    { PRIORITY: '6' },
  ],
  ['events', 'a', json({ source: 'a', data: 'x', time: AT, meta: { k: 'v' } }), { k: 'v' }],
  [
    'access',
    '192.0.2.9',
    '192.0.2.9 - - [14/Mar/2026:16:09:26 +0100] "GET /a?b HTTP/1.1" 404 7 "-" "curl/8"',
    { status: '404', path: '/a?b', user_agent: 'curl/8' },
  ],
  [
    'access',
    '2001:db8::1',
    'shop.example:443 2001:db8::1 - a b c [14/Mar/2026:15:09:26 +0000] "-" 400 0',
    { vhost: 'shop.example', user: 'a b c' },
  ],
  [
    'access',
    '192.0.2.9',
    '#Fields: date time c-ip sc-status\n2026-03-14 15:09:26 192.0.2.9 200',
    { 'sc-status': '200' },
  ],
  ['plain', 'test.log', `${AT} INFO server: started`, {}],
  ['plain', 'test.log', '2026-03-14 15:09:26 request failed: timeout', {}],
  [
    'plain',
    'test.log',
    `time=${AT} svc=api msg="say \\"hi\\" svc=no" svc=late`,
    { svc: 'api', msg: 'say "hi" svc=no' },
  ],
  ['plain', 'test.log', `{"time":"${AT}","service":"cut sho`, {}],
]

test.each(SAMPLES)('%s from %s: %s', (format, source, line, meta) => {
  const record = read(line).records.at(-1)
  expect([record.format.name, record.source, record.time]).toEqual([format, source, unix(AT)])
  expect(record.meta).toMatchObject(meta)
})

test("a journal entry's data is its message, also when that is bytes", () => {
  const entries = ['text', [99, 97, 102, 233], null].map((MESSAGE) => json({ __REALTIME_TIMESTAMP: '1', MESSAGE }))
  expect(read(entries).records.map(({ data }) => data)).toEqual(['text', 'café', ''])
})

test('the lines around it say whether a line is syslog', () => {
  const doubtful = `${AT} request failed: timeout\n`
  expect(sources(`${doubtful}${AT} all is well\n${AT} still well\n${doubtful}`)).toEqual(Array(4).fill('test.log'))
  expect(sources(`${AT} web1 last message repeated 2 times\n${AT} web1 cron: a\n`)).toEqual(['web1', 'web1/cron'])
})

test('formats may be mixed, and an indented line goes with the one before', () => {
  const log = `${json({ app: 'api' })}\tat Main.run\nCaused by: x\nsomething else\nMar 14 15:09:26 web1 cron: a\n`
  expect(sources(log)).toEqual(['api', 'api', 'api', 'test.log', 'web1/cron'])
})

test('a named format turns the others off', () => {
  expect(sources(`Mar 14 15:09:26 web1 cron: a\n${json({ app: 'api' })}`, { format: 'json' })).toEqual([
    'test.log',
    'api',
  ])
})

test.each([
  ['host', 'Mar 14 15:09:26 web1 cron: a', 'web1'],
  ['meta.user.id', json({ user: { id: 7 } }), '7'],
  ['user.id', json({ 'user.id': 'flat' }), 'flat'],
  ['svc', 'level=info svc=api', 'api'],
  ['3', ' a  b\tc d', 'c'],
  ['from (\\S+)', 'login from 192.0.2.1 failed', '192.0.2.1'],
  ['(\\w+) (?<source>\\w+)', 'a b', 'b'],
  ['file', json({ app: 'api' }), 'test.log'],
  ['absent', json({ app: 'api' }), 'api'],
])('--source %s', (where, line, source) => {
  expect(sources(line, { source: compileSelector(where, 'source') })).toEqual([source])
})

test('--time overrules the time that would be found', () => {
  const line = json({ time: '2020-01-01T00:00:00Z', seen: AT })
  for (const where of ['seen', '"seen":"(.*?)"'])
    expect(read(line, { time: compileSelector(where, 'time') }).records[0].time).toBe(unix(AT))
})

describe('partial lines', () => {
  test('of CRI are joined by stream, before decoding', () => {
    const log = Buffer.from(
      `${AT} stdout P caf\xc3\n${AT} stderr F other\n${AT} stdout P \xa9 \n${AT} stdout F noir\n`,
      'latin1',
    )
    expect(read(log).records.map(({ data, line }) => [line, data])).toEqual([
      [2, `${AT} stderr F other`],
      [1, `${AT} stdout F café noir`],
    ])
  })

  test('of Docker are joined, and one left open is judged at the end', () => {
    const log = ['a', 'b\n', 'c'].map((part) => json({ log: part, stream: 'stdout', time: AT }))
    expect(read(log).records.map(({ meta }) => meta.message)).toEqual(['ab', 'c'])
  })

  test('that never end are cut at the limit', () => {
    const { records, oversized } = read([
      ...Array(600).fill(`${AT} stdout P ${'x'.repeat(16_384)}\n`),
      `${AT} stdout F x\n${AT} stdout F next\n`,
    ])
    expect(records.map(({ line }) => line)).toEqual([1, 602])
    expect(records[0].data.length).toBeLessThan(MAX_LINE_LENGTH + 16_384)
    expect(oversized).toEqual([1])
  })
})

test.each([
  ['oops', 'not a JSON object'],
  ['{"sorce":"a"}', 'did you mean "source"?'],
  ['{"source":1}', '"source" must be text'],
  ['{"source":"a","data":{}}', '"data" must be text'],
  ['{"source":"a","meta":[]}', '"meta" must be an object'],
  ['{"source":"a","time":1767225600000}', '"time" must be Unix seconds or ISO 8601'],
  ['{"source":"a","time":"noon"}', 'not noon'],
])('%s is refused as an event', (line, reason) => {
  expect(read(line, { format: 'events' })).toMatchObject({ records: [], refused: [expect.stringContaining(reason)] })
})

test('known headers give the sources that reading each line gives', () => {
  const pick = fc.constantFrom
  const line = fc
    .tuple(
      pick('', '', '<13>', '<13>1 ', '<13>2 '),
      pick('Mar 14 15:09:26', 'Mar 14 09:00:01', 'Mar 14 15:09:2x', 'Mar 14 15:09:26 2026', AT, '-'),
      pick(' web1', ' web2', ' ::1', ' a:', ' -', '', ` ${'h'.repeat(230)}`),
      pick(' app', ' app2', ' daemon.info', ' daemon.info app', ' 52', ' é', ''),
      pick('[1]: ', '[2]', ': ', ':', ':[', ':x', ' ', ''),
      pick('', 'a', 'b c: d'),
    )
    .map((parts) => `${parts.join('')}\n`)
  fc.assert(
    fc.property(fc.array(line, { size: 'medium' }), (lines) => {
      // UTF-16 input bypasses the header index, so every line is parsed in full.
      const log = lines.join('')
      expect(sources(log, { format: 'syslog' })).toEqual(
        sources(Buffer.from(`\ufeff${log}`, 'utf16le'), { format: 'syslog' }),
      )
    }),
  )
})

test('more headers than the index holds still get their own sources', () => {
  const chunks = times(80, (chunk) =>
    times(1000, (line) => `Mar 14 15:09:26 h${(chunk * 1000 + line) % 50_000} app: x\n`).join(''),
  )
  expect(sources(chunks, { timed: false }).filter((source, index) => source !== `h${index % 50_000}/app`)).toEqual([])
})

test('no damage to a line makes the reader throw or lose it', () => {
  const deep = `${'['.repeat(50_000)}${']'.repeat(50_000)}`
  const hostile = [
    `{"__REALTIME_TIMESTAMP":"1","MESSAGE":[1,${deep}]}`,
    `{"source":"a","data":"","time":${deep}}`,
    `{"log":"","stream":"","time":"","attrs":{"a":${deep}}}`,
  ]
  const damaged = fc
    .tuple(
      fc.constantFrom(...SAMPLES.map(([, , line]) => line.trimEnd().split('\n')[0])),
      fc.nat(80),
      fc.nat(8),
      fc.string({ unit: fc.constantFrom(...' 019:[]"{}\\<>-é\0') }),
    )
    .map(([line, at, length, insert]) => `${line.slice(0, at + 4)}${insert}${line.slice(at + 4 + length)}`)
  fc.assert(
    fc.property(damaged, (line) => {
      const { records } = read(line)
      expect(records.map(({ source, data, meta }) => [typeof source, typeof data, typeof meta])).toEqual([
        ['string', 'string', 'object'],
      ])
      expect(records[0].time).not.toBeNaN()
    }),
    { examples: hostile.map((line) => [line]) },
  )
})
