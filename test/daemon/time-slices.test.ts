import { once } from 'node:events'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test, vi } from 'vitest'
import { BUILT_IN_COMPONENTS } from '../../src/config/components.js'
import { loadConfig } from '../../src/config/load.js'
import { planOf } from '../../src/config/plan.js'
import { manualClock } from '../../src/core/clock.js'
import { checkEvents } from '../../src/daemon/api/check-route.js'
import { serveApi } from '../../src/daemon/api/server.js'
import { Daemon } from '../../src/daemon/daemon.js'
import { Log } from '../../src/daemon/log.js'
import { antispam } from '../../src/index.js'
import { packet } from '../../src/inputs/milter/protocol.js'
import { ConfigFile } from '../../src/options/config-file.js'
import { optionMap } from '../../src/options/schemas.js'
import { MemoryStore } from '../../src/state/memory-store.js'
import { folderWith } from '../support/command.js'
import { KEPT, linesOf } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { eventually } from '../support/peers.js'
import { workClock } from '../support/work-clock.js'

/** The milliseconds that the slow check takes for an event or for an item of a list. */
const COST = 1 / 8
const LONGEST_TURN = 10
const SLOW = { checks: [{ slow: {} }], outputs: KEPT }

const eventsFrom = (prefix, count) =>
  times(count, (index) => ({ source: `${prefix}${index}`, data: `${prefix}${index}` }))
/** Each source comes twice, which bans it. */
const bansFrom = (prefix, count) => eventsFrom(prefix, count).flatMap((event) => [event, event])

/** Starts a daemon in this process. Its check `slow` is antispam with a threshold of 2, and advances the work clock. */
async function start(pipelines = { default: SLOW }) {
  const work = workClock()
  const hooks = { judge() {}, bans() {}, loads() {} }
  function* slowly(items, hook) {
    for (const item of items) {
      work.work(COST)
      hook?.(item)
      yield item
    }
  }
  const slow = {
    name: 'slow',
    schema: optionMap({}),
    describe: () => [],
    create() {
      const inner = antispam({ threshold: 2, maintenance_interval: '1h' })
      return {
        name: 'slow',
        judge(event, context) {
          work.work(COST)
          hooks.judge(event)
          return inner.judge(event, context)
        },
        tick: (context) => inner.tick(context),
        bans: () => slowly(inner.bans(), hooks.bans),
        loads: (source) => slowly(inner.loads(source), hooks.loads),
        save: (source) => slowly(inner.save(source)),
        restore: (saved, context) => inner.restore(saved, context),
        unban: (source, context) => inner.unban(source, context),
      }
    },
  }
  const [cwd, clock, store, logged] = [folderWith(), manualClock(1_800_000_000), new MemoryStore(), []]
  const components = { ...BUILT_IN_COMPONENTS, checks: [...BUILT_IN_COMPONENTS.checks, slow] }
  const planFor = (pipelines) => {
    const config = Buffer.from(JSON.stringify({ http: { listen: '127.0.0.1:0' }, pipelines }))
    return planOf(loadConfig(new ConfigFile(join(cwd, 'c.json'), config), components))
  }
  const log = new Log((lines) => {
    for (const line of lines.trimEnd().split('\n')) {
      work.work(COST)
      logged.push(line)
    }
  }, clock.now)
  const daemon = new Daemon(planFor(pipelines), store, log, clock)
  await daemon.open()
  await daemon.startInputs()
  const api = await serveApi(daemon, daemon.plan.api.listen, log)
  const stop = async () => daemon.stopping || daemon.stop().then(api.close)
  onTestFinished(stop)
  const post = (events) =>
    fetch(`${api.url}/v1/pipelines/default/check`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(events),
    })
  return {
    ...{ daemon, work, hooks, clock, store, logged, stop, post },
    check: async (events) => (await post(events)).json(),
    get: async (path) => (await fetch(api.url + path)).text(),
    /** Judges an event as another input would. */
    accept: (source) =>
      daemon.pipelines.get('default').process({ source, data: '', meta: {}, bytes: Buffer.alloc(0) }, false),
    /** Resolves in the first pause after the next event has been judged. */
    judging: () =>
      new Promise((resolve) => {
        hooks.judge = () => setImmediate(resolve)
      }),
    reload: (next) => daemon.reload(planFor(next)),
    kept: () => linesOf(join(cwd, 'kept.log')),
  }
}

test('bans begin, are listed by many calls at once, and end, all in short turns', async () => {
  const { daemon, work, clock, logged, check, get } = await start()
  const sources = eventsFrom('host', 600).map(({ source }) => source)
  await check(bansFrom('host', 600))
  const paths = ['/v1/bans', '/v1/status', '/v1/overview', '/v1/overview?search=host59', '/metrics']
  const [bans, status, overview, found, metrics] = await Promise.all(paths.map(get))
  expect(JSON.parse(bans).bans.map(({ source }) => source)).toEqual(sources)
  expect([JSON.parse(status).bans, JSON.parse(overview).bans.count, JSON.parse(found).bans.count]).toEqual([
    600, 600, 11,
  ])
  expect(JSON.parse(overview).bans.rows).toEqual(JSON.parse(bans).bans.slice(0, 50))
  expect(metrics).toContain('breakwater_bans{pipeline="default"} 600')
  clock.advance('2h')
  await daemon.settle()
  await daemon.dispatcher.settle()
  expect(logged.flatMap((line) => /(?:un)?banned \w+/.exec(line) ?? [])).toEqual(
    ['banned', 'unbanned'].flatMap((type) => sources.map((source) => `${type} ${source}`)),
  )
  expect(work.longestTurn()).toBeLessThanOrEqual(LONGEST_TURN)
})

test('a ban that begins during a listing is stored before the listing shows it', async () => {
  const { work, hooks, store, check, get, accept } = await start()
  await check([...bansFrom('host', 200), { source: 'late' }])
  const { write } = store
  store.write = async (changes) => {
    for (let turn = 0; turn < 500; turn++) await new Promise(setImmediate)
    return write.call(store, changes)
  }
  hooks.bans = ({ source }) => {
    if (source === 'host100') work.onTurn = () => accept('late')
  }
  expect(await get('/v1/bans')).toContain('"late"')
  expect(store.read().map(({ key }) => key)).toContain('late')
})

test('a listing ends although sources and bans are added faster than it reads them', async () => {
  const { hooks, check, get, accept } = await start()
  await check(bansFrom('host', 100))
  let added = 0
  hooks.bans = () => {
    if (added < 2000) for (const { source } of bansFrom(`new${added++}-`, 2)) accept(source)
  }
  expect(JSON.parse(await get('/v1/bans')).bans).toHaveLength(100)
})

test('a small request is answered in the middle of a large one, and each gets its own notices', async () => {
  const { hooks, check } = await start()
  let [small, judged] = [undefined, []]
  hooks.judge = ({ source }) => {
    judged.push(source)
    small ??= check(bansFrom('small', 1))
  }
  const verdicts = [...(await check(bansFrom('large', 1500))), ...(await small)]
  expect(judged.at(-1)).toBe('large1499')
  expect(verdicts.map(({ notices = [] }) => notices.map(({ source }) => source).join())).toEqual(
    verdicts.map(({ action, source }) => (action === 'drop' ? source : '')),
  )
})

test('a small request is judged in one turn however slow the machine is, and a larger one is not', async () => {
  const { work, hooks, check } = await start()
  async function turnsFor(events) {
    const turns = new Set()
    hooks.judge = () => turns.add(work.turn)
    await check(events)
    return turns.size
  }
  expect(await turnsFor(eventsFrom('few', 200))).toBe(1)
  expect(await turnsFor(eventsFrom('many', 201))).toBeGreaterThan(1)
  const long = eventsFrom('long', 200).map((event) => ({ ...event, data: 'x'.repeat(400) }))
  expect(await turnsFor(long)).toBeGreaterThan(1)
})

test('many small requests at once take turns', async () => {
  const { daemon, work } = await start()
  await Promise.all(times(30, (index) => checkEvents(daemon, 'default', eventsFrom(`client${index}-`, 24), '')))
  expect(work.longestTurn()).toBeLessThanOrEqual(LONGEST_TURN)
})

test('large requests to one pipeline are judged one after another', async () => {
  const { check, stop, kept } = await start()
  await Promise.all([...'abc'].map((prefix) => check(eventsFrom(prefix, 1000))))
  await stop()
  expect(
    kept()
      .map((line) => line[0])
      .join(''),
  ).toMatch(/^((.)\2{999}){3}$/)
})

test.each([
  ['a reload', ({ reload }) => reload({ default: SLOW })],
  ['a reload that removes its pipeline', ({ reload }) => reload({ other: { checks: [] } })],
  ['a shutdown', ({ stop }) => stop()],
])('a request is judged and delivered whole across %s', async (_, interrupt) => {
  const running = await start()
  const events = eventsFrom('host', 3000)
  const interrupted = running.judging().then(() => interrupt(running))
  expect(await running.check(events)).toEqual(events.map(({ source }) => ({ action: 'pass', source })))
  await interrupted
  await running.stop()
  expect(running.kept()).toEqual(events.map(({ data }) => data))
})

test('a request that still waits in line at a shutdown is refused whole', async () => {
  const { daemon, judging, post, stop, kept } = await start()
  const batches = daemon.batchesOf(daemon.pipelines.get('default'))
  const inLine = vi.spyOn(batches, 'inLine')
  // Holds the line until both requests are in it.
  void batches.inLine(() => eventually(() => inLine.mock.calls).toHaveLength(3))
  const stopped = judging().then(stop)
  const answers = await Promise.all([...'ab'].map((prefix) => post(eventsFrom(prefix, 1000))))
  await Promise.all(answers.map((answer) => answer.text()))
  await stopped
  expect([answers.map(({ status }) => status).sort(), kept().length]).toEqual([[200, 503], 1000])
})

const MAIL = 'Subject: hello\r\n\r\nhello'
const REQUESTS = {
  rspamd: [`POST /checkv2 HTTP/1.0\r\nContent-Length: ${MAIL.length}\r\n\r\n${MAIL}`, '"action"'],
  'rspamd, as Exim': [`CHECK RSPAMC/1.3\r\nContent-length: ${MAIL.length}\r\n\r\n${MAIL}`, 'EX_OK'],
  milter: [packet('E', MAIL), '\0\0\0'],
  xmpp: [`${JSON.stringify({ sender: 'a@b.test', stanza: '<message/>' })}\n`, '"action"'],
}

test.each(Object.keys(REQUESTS))(
  '%s: many clients take short turns, and a shutdown answers those that wait',
  async (name) => {
    const [request, reply] = REQUESTS[name]
    const inputs = [{ [name.split(',')[0]]: { listen: '127.0.0.1:0' } }]
    const { daemon, work, hooks, stop } = await start({ default: { ...SLOW, inputs } })
    const port = Number(/\d+$/.exec(daemon.pipelines.get('default').status().inputs[0].name))
    const sockets = times(30, () => connect(port, '127.0.0.1'))
    await Promise.all(sockets.map((socket) => once(socket, 'connect')))
    let [judged, stopped] = [0, undefined]
    hooks.judge = () => {
      work.work(3)
      if (++judged === 10) stopped = new Promise(setImmediate).then(stop)
    }
    const answers = await Promise.all(sockets.map((socket) => text(socket.end(request))))
    await stopped
    expect(answers.filter((answer) => answer.includes(reply))).toHaveLength(30)
    expect(work.longestTurn()).toBeLessThanOrEqual(LONGEST_TURN)
  },
)
