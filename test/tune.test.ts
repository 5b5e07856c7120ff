import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { breakwater, folderWith, replayJson } from './support/command.js'
import { times } from './support/logs.js'

const START = 1_767_225_600
const HALF = 1200
/** Events a second; and for a bursty source, the size of its bursts and the seconds between them. */
const SOURCES = { cron: [0.2], mail: [1], db: [2], web: [8], edge: [25], backup: [0.3, 300, 250], batch: [1, 120, 90] }

const meanOf = ([rate, size = 0, gap = 1]) => rate + size / gap

function trafficOf(seed) {
  let state = seed
  const random = () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return (state + 1) / 2 ** 32
  }
  const arrivals = (rate, from, to) => {
    const times = []
    const pause = () => -Math.log(random()) / rate
    for (let time = from + pause(); time < to; time += pause()) times.push(time)
    return times
  }
  const normal = Object.entries(SOURCES).flatMap(([source, [rate, size, gap]]) => {
    const starts = size ? Array.from({ length: (2 * HALF) / gap }, (_, index) => (index + random() / 2) * gap) : []
    const bursts = starts.flatMap((start) => arrivals((size * (0.7 + 0.6 * random())) / 3, start, start + 3))
    return [...arrivals(rate, 0, 2 * HALF), ...bursts].map((time) => ({ source, time }))
  })
  return {
    normal,
    flood: (source) =>
      arrivals(100 * meanOf(SOURCES[source]), HALF + 100, HALF + 280).map((time) => ({ source, time })),
  }
}

const logOf = (events) =>
  events
    .toSorted((a, b) => a.time - b.time)
    .map(({ source, time }) => `${JSON.stringify({ source, time: START + time, data: 'x' })}\n`)
    .join('')

test.each([
  [1, 'db'],
  [2, 'cron'],
  [3, 'web'],
  [4, 'backup'],
])('tuned by half of log %i, it spares the other half and cuts a hundredfold flood of %s', (seed, flooder) => {
  const { normal, flood } = trafficOf(seed)
  const [first, second] = [normal.filter(({ time }) => time < HALF), normal.filter(({ time }) => time >= HALF)]
  const { stdout, stderr } = breakwater(['tune', '-'], { input: logOf(first) })
  expect(stderr).toContain('this config would have dropped 0 of')
  const dropped = (events) =>
    replayJson(['-c', 'tuned.yaml', 'log'], { 'tuned.yaml': stdout, log: logOf(events) }).dropped
  expect(dropped(second)).toBeLessThan(second.length / 1000)
  const added = flood(flooder)
  const ownLines = second.filter(
    ({ source, time }) => source === flooder && time > HALF + 100 && time < HALF + 340,
  ).length
  expect(dropped([...second, ...added]) - ownLines).toBeGreaterThan(0.9 * added.length)
})

test('does not take a past flood for normal, and writes any name as valid YAML', () => {
  const { normal, flood } = trafficOf(1)
  const name = 'edge "1"\n\x1b[31m#: é'
  const log = logOf(
    [...normal, ...flood('db')].map((event) => (event.source === 'edge' ? { ...event, source: name } : event)),
  )
  const { stdout, stderr } = breakwater(['tune', 'log'], { files: { log } })
  expect(stderr).toMatch(/taken for a flood, and not for normal: db at .*\n.*would have dropped 3\d,\d+ of/)
  expect(stdout).not.toContain('\x1b')
  expect(
    replayJson(['-c', 'tuned.yaml', 'log'], { 'tuned.yaml': stdout, log }).sources.filter(({ dropped }) => dropped > 0),
  ).toMatchObject([{ source: 'db' }])
})

test('refuses an empty log', () => {
  expect(breakwater(['tune', '-'])).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('no event'),
  })
})

test('replay --against lists the sources that two configs treat differently', () => {
  const sent = (source, count) => Array.from({ length: count }, () => ({ source, time: 1 }))
  const files = {
    log: logOf([...sent('loud', 30), ...sent('busy', 12), ...sent('calm', 2)]),
    'old.yaml': 'antispam: { threshold: 20 }',
  }
  expect(replayJson(['--threshold', '10', '--against', 'old.yaml', 'log'], files).against).toEqual({
    dropped: 11,
    sources: [
      { source: 'loud', only_this: 10, only_other: 0, more_bans: 0 },
      { source: 'busy', only_this: 3, only_other: 0, more_bans: 1 },
    ],
  })
  expect(breakwater(['replay', '-c', 'old.yaml', '--against', 'old.yaml', 'log'], { files }).stdout).toContain(
    'they differ on 0 sources',
  )
})

test('replay quotes nothing with --no-samples, and never writes its page over the log', () => {
  const log = logOf(Array.from({ length: 30 }, (_, time) => ({ source: 'a', time }))).replaceAll('"x"', '"private"')
  const cwd = folderWith({ log })
  const run = (...args) => breakwater(['replay', '--threshold', '2', '--json', ...args, 'log'], { cwd })
  expect(run().stdout).toContain('private')
  expect(run('--no-samples', '--html', 'page').stdout + readFileSync(join(cwd, 'page'))).not.toContain('private')
  expect([run('--html', './log').status, readFileSync(join(cwd, 'log'), 'utf8')]).toEqual([2, log])
})

test("a container's rule still holds for its next pod", () => {
  const log = (perSecond) =>
    times(
      60 * perSecond,
      (index) => `${new Date(1e12 + (1000 * index) / perSecond).toISOString()} stdout F text\n`,
    ).join('')
  const files = {
    'ops_cron-a_1/cron/0.log': log(1),
    'shop_web-a_2/web/0.log': log(50),
    'shop_api-a_3/api/0.log': log(50),
  }
  const config = breakwater(['tune', ...Object.keys(files)], { files }).stdout
  const next = { 'shop_web-b_4/web/0.log': log(50), 'other_web-a_5/web/0.log': log(50) }
  const { sources } = replayJson(['-c', 'config', ...Object.keys(next)], { ...next, config })
  expect(sources.filter(({ dropped }) => dropped > 0).map(({ source }) => source)).toEqual(['other_web-a_5/web'])
})
