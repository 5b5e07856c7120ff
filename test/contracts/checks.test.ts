import { expect, test } from 'vitest'
import { CHECK_KINDS } from '../../src/checks/kinds.js'
import { NoticeCatalog } from '../../src/explain/notices.js'
import { createGuard, manualClock } from '../../src/index.js'
import { restore, saveAll } from '../../src/state/guard-state.js'
import { times } from '../support/logs.js'
import { mail, prose } from '../support/mails.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'
import { describeKinds, planFor, START, startDaemon, testMetrics } from './common.js'

const [EVE, ADA] = ['192.0.2.66', '192.0.2.1']
const from = (source, data = 'hello') => ({ source, data })
const six = (event) => times(6, () => event)
const failure = (address, port) => from('web1/sshd', `Failed password for root from ${address} port ${port} ssh2`)
const subscription = (jid) => from(jid, "<presence to='bob@example.net' type='subscribe'/>")

/**
 * A step of `traffic` is an event, or a function that teaches the check. All the steps together get `sender` caught,
 * but neither half does. `quiet` is an event of another sender, and `notices` are the types that the traffic causes.
 */
const SAMPLES = {
  antispam: {
    options: {
      threshold: 4,
      maintenance_interval: '1h',
      exceptions: [{ name: 'panics', rules: [{ values: 'panic' }] }],
    },
    traffic: [from(EVE, 'panic'), ...six(from(EVE))],
    quiet: from(ADA),
    notices: ['banned', 'unbanned'],
  },
  storm: {
    options: { storm_policy: 'A', storm_threshold: 4, storm_round_duration: '1h', react: 'immediate' },
    traffic: six(from(EVE)),
    quiet: from(ADA),
    notices: ['alarm-closed', 'alarm-raised', 'banned', 'unbanned'],
  },
  fair_share: {
    options: { limit: 4, per: '1h' },
    traffic: six(from(EVE)),
    quiet: from(ADA),
    notices: ['trimming-ended', 'trimming-started'],
  },
  preset: {
    options: { name: 'sshd', attempts: 4 },
    traffic: times(6, (index) => failure(EVE, 4000 + index)),
    quiet: failure(ADA, 5000),
    notices: ['banned', 'unbanned'],
  },
  workflow: {
    options: {
      actions: {
        all: [
          { action: 'action_counterRaise', args: { counter: 'lines', for: 'MESSAGE', save: 'count' } },
          { filter: 'filter_greaterOrEquals', args: { field: 'count', value: 4 } },
          { action: 'action_log', args: { message: 'banning {MESSAGE}' } },
          { action: 'action_email', args: { message: 'banning {MESSAGE}' } },
          { action: 'action_dailyReport', args: { level: 'WARN', message: 'banned {MESSAGE}' } },
          { action: 'action_ban', args: { IP: 'MESSAGE', banSeconds: 3600 } },
        ],
      },
    },
    traffic: six(from('web1/app', EVE)),
    quiet: from('web1/app', ADA),
    notices: ['banned', 'daily-report', 'email', 'log', 'report', 'unbanned'],
  },
  fuzzy: {
    options: {},
    traffic: [(check) => check.add(mail(prose(1)), 'FUZZY_DENIED', 20), from(EVE, mail(prose(1)))],
    quiet: from(ADA, mail(prose(2))),
    notices: [],
    sharesThroughService: true,
  },
  xmpp: {
    options: { log_dropped: true, 'presence-subscribe': { 'limit-per-minute': 4 } },
    sender: 'eve@example.org',
    traffic: six(subscription('eve@example.org')),
    quiet: subscription('ada@example.org'),
    notices: ['banned', 'log', 'sure-spammer', 'unbanned'],
  },
  duplicates: {
    options: { limit: 4 },
    traffic: six(from(EVE, prose(1))),
    quiet: from(ADA, prose(2)),
    notices: [],
  },
  reputation: {
    options: { reporters_to_ban: 2, list_every: '1d' },
    traffic: [(check) => check.report(EVE, 'bob'), from(EVE), (check) => check.report(EVE, 'joe'), from(EVE)],
    quiet: from(ADA),
    notices: ['banned', 'spammers', 'unbanned'],
  },
}

/** The methods that a guard may call on a check. */
const METHODS = [
  ...['judge', 'prepare', 'tick', 'stats', 'loads', 'bans', 'firewallBans', 'alarms', 'unban', 'save', 'restore'],
  ...['replicate', 'mergeBan', 'spammers', 'isDisabled', 'onDetection'],
]

/** Opens a service as a command does that stores nothing. */
const service = async (needed) =>
  (await needed.openInCommand?.({ access: 'none', options: needed.schema?.parse({}) }))?.value

/** Plays one step a second. Returns the verdicts, and the notices that came between them. */
async function play({ guard, check, clock }, steps) {
  const [verdicts, notices] = [[], []]
  for (const step of steps) {
    if (typeof step === 'function') await step(check)
    else verdicts.push(await guard.checkAsync(step))
    clock.advance(1)
    notices.push(...guard.tick())
  }
  return { verdicts, notices }
}

const dropsIn = ({ verdicts }) => verdicts.filter(({ action }) => action === 'drop')
const bannedBy = ({ guard }) => guard.bans().map(({ source }) => source)
const catches = async (node, steps) => dropsIn(await play(node, steps)).length > 0 || bannedBy(node).length > 0
const savedAsJson = ({ guard }) => JSON.parse(JSON.stringify(saveAll(guard)))

/** A check that bans each source which says "ban me". */
function bystander() {
  const banned = new Set()
  return {
    name: 'bystander',
    judge({ source, data }, { notify }) {
      if (!data.includes('ban me')) return undefined
      banned.add(source)
      notify({ type: 'banned', source })
      return { reason: 'it asked' }
    },
    bans: () => Array.from(banned, (source) => ({ source, reason: 'it asked', since: START, dropped: 1 })),
    save: () => Array.from(banned, (source) => ({ source, held: true, state: null })),
    restore: ({ source }) => banned.add(source),
  }
}
const banMe = (source) => from(source, '<message><body>ban me</body></message>')

describeKinds('checks', CHECK_KINDS, SAMPLES, async (kind, { options, traffic, quiet, sender = EVE, ...sample }) => {
  const configWith = (changes) => ({ checks: [{ [kind.name]: { ...options, ...changes } }] })
  const entryWith = (changes) => planFor(configWith(changes)).pipelines[0].checks[0]
  const middle = Math.ceil(traffic.length / 2)
  const halves = [traffic.slice(0, middle), traffic.slice(middle)]
  const example = await entryWith().create({ service })

  async function newNode({ changes, others = [], clock = manualClock(START), ...settings } = {}) {
    const check = await entryWith(changes).create({ service })
    return { check, clock, guard: createGuard({ checks: [check, ...others], clock, ...settings }) }
  }

  async function daemonNode(config, clock) {
    const started = await startDaemon({ ...configWith(), ...config }, { clock })
    return { ...started, guard: started.pipeline.guard, check: started.pipeline.findCheck(kind) }
  }

  test('catches the sender, and leaves a quiet one alone', async () => {
    const node = await newNode()
    const drops = dropsIn(await play(node, [...traffic, quiet]))
    expect(new Set([...drops.map(({ source }) => source), ...bannedBy(node)])).toEqual(new Set([sender]))
    expect(node.guard.stats().checks[0].failed).toBe(0)
  })

  test.each([
    ['its own options', { changes: { shadow: true } }],
    ['its guard', { shadow: true }],
  ])('only reports what it catches when put in shadow by %s', async (_, settings) => {
    const node = await newNode(settings)
    const played = await play(node, traffic)
    expect(dropsIn(played)).toEqual([])
    expect(node.guard.bans().filter(({ shadow }) => !shadow)).toEqual([])
    expect([...played.verdicts, ...node.guard.bans()].some(({ shadow }) => shadow)).toBe(true)
  })

  test('never catches an allowed sender', async () => {
    expect(await catches(await newNode({ allow: [sender] }), traffic)).toBe(false)
  })

  test('describes its limits', () => {
    const lines = entryWith().describe()
    expect(lines).not.toEqual([])
    for (const line of lines) expectReadable(line)
  })

  test('gives only notices that are standard or declared, each with a description', async () => {
    const node = await newNode()
    const { verdicts, notices } = await play(node, traffic)
    node.clock.advance('2d')
    notices.push(...verdicts.flatMap((verdict) => verdict.notices ?? []), ...node.guard.tick())
    expect(new Set(notices.map(({ type }) => type))).toEqual(new Set(sample.notices))
    const catalog = new NoticeCatalog([kind.notices])
    for (const notice of notices) {
      expect([...catalog.types.keys()]).toContain(notice.type)
      // The catalog would hide a description that throws or is empty.
      expectReadable(catalog.typeOf(notice).describe?.(notice) ?? catalog.describe(notice))
    }
  })

  const { metrics = [], banMetrics = [], needs = [] } = kind
  testMetrics([...metrics, ...banMetrics, ...needs.flatMap((needed) => needed.metrics ?? [])], async () => {
    const node = await daemonNode()
    await play(node, traffic)
    return node.daemon
  })

  if (example.bans)
    test('ends its bans and alarms at an unban', async () => {
      const node = await newNode()
      await play(node, traffic)
      expect(bannedBy(node)).toEqual([sender])
      expect(node.guard.unban(sender)).toBe(true)
      expect([node.guard.bans(), node.guard.alarms(), node.guard.unban(sender)]).toEqual([[], [], false])
    })

  if (example.save)
    test.each([middle, traffic.length - 1])('judges alike when saved and restored after %i steps', async (cut) => {
      const steady = await newNode()
      await play(steady, traffic.slice(0, cut))
      const now = steady.clock.now()
      const restored = await newNode({ clock: manualClock(now) })
      restore(restored.guard, savedAsJson(steady), now, now)
      const rest = async (node) => [await play(node, [...traffic.slice(cut), quiet]), node.guard.bans()]
      expect(await rest(restored)).toEqual(await rest(steady))
    })

  if (example.replicate || sample.sharesThroughService)
    test.runIf(have('redis-server'))('catches traffic that is split between two nodes', async () => {
      for (const half of halves) expect(await catches(await newNode(), half)).toBe(false)
      // Only the test syncs, so that what each node knows is certain.
      const [config, clock] = [{ state: (await redis()).url, redis: { sync_interval: '1h' } }, manualClock(START)]
      const nodes = [await daemonNode(config, clock), await daemonNode(config, clock)]
      const drops = []
      for (const [index, step] of traffic.entries()) {
        drops.push(...dropsIn(await play(nodes[index < middle ? 0 : 1], [step])))
        for (const { daemon } of [...nodes, ...nodes]) await daemon.redis.settle()
      }
      if (example.bans) expect(nodes.map(bannedBy)).toEqual([[sender], [sender]])
      else expect(drops).toMatchObject([{ source: sender }])
    })

  test.each(METHODS.filter((method) => example[method]))('harms no other check when %s throws', async (method) => {
    const healthy = await newNode({ others: [bystander()] })
    await play(healthy, [...traffic, banMe('old')])
    const now = healthy.clock.now()
    const node = await newNode({ others: [bystander()], clock: manualClock(now) })
    const { guard, check } = node
    check[method] = () => {
      throw new Error('broken on purpose')
    }

    for (const sharesState of [false, true]) restore(guard, savedAsJson(healthy), now, now, sharesState)
    const { verdicts } = await play(node, [banMe('new')])
    // The daemon makes these calls itself. Only a `replicate` that throws can do without peers.
    const [stage] = guard.stages
    if (method === 'replicate') stage.replicate()
    for (const list of [stage.loads(), stage.firewallBans(), guard.alarms(), guard.spammers()]) Array.from(list)
    stage.isDisabled(sender)
    guard.unban(sender)

    const both = [{ source: 'old' }, { source: 'new' }]
    const isBystander = (item) => item.check === 'bystander'
    expect(verdicts).toMatchObject([{ action: 'drop', check: 'bystander' }])
    expect(guard.bans().filter(isBystander)).toMatchObject(both)
    expect(savedAsJson(node).find(isBystander).sources).toMatchObject(both)
    expect(guard.stats().checks.map(({ failed }) => failed > 0)).toEqual([true, false])
  })
})

function expectReadable(line) {
  expect(line).toMatch(/\w/)
  expect(line).not.toMatch(/\n|undefined|NaN|\[object /)
}
