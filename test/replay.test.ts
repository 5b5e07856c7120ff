import { spawnSync } from 'node:child_process'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { breakwater, COMMAND, folderWith, jsonLines, replayJson, start } from './support/command.js'
import { SAVED_AS, syslog, times } from './support/logs.js'
import { have } from './support/programs.js'

/** A minute with a quiet source, and a burst of 40 lines in two seconds from another. */
const LINES = [
  ...times(60, (second) => [second, 'db1 café']),
  ...times(40, (index) => [20 + Math.floor(index / 20), 'web1 loud', `try ${index}`]),
].sort(([a], [b]) => a - b)
const LOG = syslog(LINES)
const LIMIT = ['--threshold', '10', '--year', '2026']
const START = Date.UTC(2026, 2, 3) / 1000
const RESULT = {
  events: 100,
  passed: 69,
  dropped: 31,
  late: 0,
  sources: [
    { source: 'web1/loud', events: 40, dropped: 31, bans: 1 },
    { source: 'db1/café', events: 60, dropped: 0, bans: 0 },
  ],
  notices: [
    { type: 'banned', source: 'web1/loud', time: START + 20 },
    { type: 'unbanned', source: 'web1/loud', time: START + 45, dropped: 31 },
  ],
}

test('the report has sources, a timeline, the bans and samples', () => {
  expect(
    breakwater(['replay', ...LIMIT, '--timezone', 'Asia/Tokyo', 'a.log'], { files: { 'a.log': LOG } }),
  ).toMatchObject({
    status: 0,
    stderr: '',
    stdout: `Log      a.log (syslog)
Time     2026-03-03 00:00:00 to 2026-03-03 00:00:59 (Asia/Tokyo)
Checks   antispam: bans a source at 10 events per 5s
Result   100 events: 69 passed, 31 dropped (31.0%), 1 ban

EVENTS  DROPPED  SHARE  BANS  SOURCE
    40       31  77.5%     1  web1/loud
    60        0     0%     0  db1/café

web1/loud
  sent     ${'·'.repeat(20)}██${'·'.repeat(38)}
  dropped  ${'·'.repeat(20)}▅█${'·'.repeat(38)}
           from 2026-03-03 00:00:00; a column is 1s, and █ is 20 events
  history  2026-03-03 00:00:20  banned web1/loud (antispam: reached the threshold of 10 events per 5s)
           2026-03-03 00:00:45  unbanned web1/loud after 25s: dropped 31 events
  samples  line 31: try 9
           line 32: try 10
           line 33: try 11
`,
  })
})

test.each([
  ...Object.entries(SAVED_AS).map(([name, save]) => [name, save(LOG)]),
  [
    'invalid UTF-8',
    Buffer.concat(
      LOG.split(/(?=\n)/).flatMap((line) => [Buffer.from(line), Buffer.from(line === '\n' ? [] : [0xff, 0xc3])]),
    ),
  ],
  ['its lines in reverse', syslog(LINES.toReversed())],
  ['gzip in two members', Buffer.concat([gzipSync(LOG.slice(0, 999)), gzipSync(LOG.slice(999))])],
])('a log with %s gives the same result', (_, bytes) => {
  expect(replayJson([...LIMIT, 'a.log'], { 'a.log': bytes })).toMatchObject(RESULT)
})

test('several files are merged by time', () => {
  const [a, b, c] = times(3, (part) => syslog(LINES.filter((_, index) => index % 3 === part)))
  expect(replayJson([...LIMIT, 'c.gz', 'a', 'empty', 'b'], { a, b, 'c.gz': gzipSync(c), empty: '' })).toMatchObject(
    RESULT,
  )
})

test('lines too far out of order are counted, and the report says so', () => {
  const { late, events, stderr } = replayJson(['a'], { a: `${'1773500966 x\n'.repeat(120_000)}1773500000 x\n` })
  expect([events, late]).toEqual([120_001, 1])
  expect(stderr).toContain('1 line came too far out of order')
})

test('a gzip file that was cut short is replayed as far as it goes, and the command fails', () => {
  const packed = gzipSync(syslog(times(5000, (index) => [index, 'a b', `${index ** 3}`])))
  const { status, stdout, stderr } = breakwater(['replay', '--json', 'a.gz'], {
    files: { 'a.gz': packed.subarray(0, -100) },
  })
  expect([status, JSON.parse(stdout).events > 4900]).toEqual([1, true])
  expect(stderr).toContain('cannot read a.gz: the gzip data is cut short or damaged')
})

test.each([
  [['a'], 'no time\n', 2, 'a: found no time in 1 line; say where it is with --time FIELD'],
  [['--time', 'when', 'a'], LOG, 2, 'with --time; check its field or pattern'],
  [['--source', '(', 'a'], LOG, 2, '--source: not a valid pattern'],
  [['--threshold', 'many', 'a'], LOG, 2, 'It must be a whole number'],
  [['--json', '--verdicts', 'a'], LOG, 2, 'cannot be used with'],
  [[], LOG, 2, 'missing required argument'],
  [['.'], LOG, 1, 'cannot read .: it is a folder'],
  [['a'], Buffer.from('28b52ffd00', 'hex'), 1, 'it is in zstd'],
  [['--source', 'nothing', 'a'], LOG, 0, '--source nothing matched no line'],
  [['--format', 'cri', 'a'], LOG, 0, 'no line is in the format cri'],
  [['a'], '01/02/2026 10:00:00 x\n', 0, 'the date 01/02/2026 is ambiguous and was read as mdy'],
  [['a'], LOG, 0, 'using the default threshold of 1,000 events per 5s'],
])('replay %j explains itself (%#)', (args, a, status, message) => {
  expect(breakwater(['replay', ...args], { files: { a } })).toMatchObject({
    status,
    stderr: expect.stringContaining(message),
  })
})

test('terminal escapes in a log stay text, in the report and in JSON', () => {
  const source = 'a\x1b[2J\x9b\u202e\nb'
  const files = { a: `${JSON.stringify({ time: 1, source, data: '\x1b]0;title\x07' })}\n` }
  const outputs = [['replay'], ['replay', '--json'], ['filter']].map((args) =>
    breakwater([...args, '--threshold', '1', 'a'], { files }),
  )
  for (const { stdout, stderr } of outputs) expect(stderr || stdout).not.toMatch(/[^\n\x20-\x7e·█]/)
  expect(outputs[0].stdout).toContain('a\\u001b[2J\\u009b\\u202e\\u000ab')
  expect(JSON.parse(outputs[1].stdout).sources[0].source).toBe(source)
})

test('--verdicts on a log says which line each verdict is for', () => {
  const { stdout } = breakwater(['replay', '--verdicts', '--threshold', '2', 'a'], {
    files: { a: '1773500001 x\n1773500000 x\n' },
  })
  expect(jsonLines(stdout)).toMatchObject([
    { action: 'pass', file: 'a', line: 2, time: 1773500000 },
    { action: 'drop', file: 'a', line: 1, check: 'antispam' },
  ])
})

test('--format events --verdicts answers each line at once, a bad one too', async () => {
  const { child, shows, seen, exited } = start(['replay', '--format', 'events', '--verdicts', '--threshold', '2', '-'])
  child.stdin.write('{"source":"a","time":100}\n')
  await shows('stdout', '{"action":"pass","source":"a"}\n')
  child.stdin.end('oops\n{"source":"a","time":1}\n')
  expect(await exited).toBe(1)
  expect(jsonLines(seen.stdout).slice(1)).toMatchObject([
    { error: 'not a JSON object', line: 2 },
    { action: 'drop', notices: [{ time: 100 }] },
  ])
})

test.runIf(have('script'))('on a terminal, a large file has a progress bar that is gone before the report', () => {
  const cwd = folderWith({ a: LOG.repeat(1000) })
  const env = { ...process.env, NODE: process.execPath, COMMAND }
  const { stdout } = spawnSync('script', ['-qec', '"$NODE" "$COMMAND" replay --threshold 9 a', '/dev/null'], {
    cwd,
    env,
    encoding: 'utf8',
  })
  expect(stdout.replaceAll('\x1b[K', '<clear>')).toMatch(/░ 0% of \d\.\d MB.*\r<clear>Log {6}a/s)
})

test('fair_share: the report tells of a trimming that has ended, and of one that has not', () => {
  const log = syslog([...LINES, ...times(30, () => [60, 'web1 loud'])])
  const files = { log, 'share.yaml': 'checks: [fair_share: { limit: 10 }]' }
  const args = ['-c', 'share.yaml', '--year', '2026', 'log']
  expect(replayJson(args, files)).toMatchObject({
    bans: 0,
    sources: [
      { source: 'web1/loud', events: 70, dropped: 42 },
      { source: 'db1/café', dropped: 0 },
    ],
    open_trimmings: [{ source: 'web1/loud', since: START + 60, dropped: 20 }],
  })
  const { stdout } = breakwater(['replay', ...args], { files })
  expect(stdout).toContain('Checks   fair_share: shares 10 events per 1s among all sources\n')
  expect(stdout).toContain('00:00:31  stopped trimming web1/loud after 11s: dropped 22 events\n')
  expect(stdout).toContain('still trimming web1/loud at the end: dropped 20 events\n')
})
