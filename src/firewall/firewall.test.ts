import { expect, test } from 'vitest'
import { times } from '../../test/support/logs.js'
import { workClock } from '../../test/support/work-clock.js'
import { manualClock } from '../index.js'
import { contains, parseNetwork } from '../lib/address.js'
import { Firewall } from './firewall.js'
import { Nftables } from './nftables.js'
import { firewallSchema } from './options.js'

/** Creates a firewall over an in-memory ipset. test/daemon/firewall.test.ts tests the real programs. */
function enforcing({ bans = [], allow = [], elements = {} } = {}) {
  const clock = manualClock(1000)
  const world = { clock, bans, kernel: new Map(Object.entries(elements)), batches: 0, notices: [], refuse: () => false }
  async function ipset([, ...args], input) {
    if (args[0] === 'save') {
      const own = [...world.kernel].filter(([element]) => element.includes(':') === (args[1] === 'v6'))
      return `create s hash:net timeout 0\n${own.map(([element, end]) => `add s ${element} timeout ${end && end - clock.now()}\n`).join('')}`
    }
    world.batches++
    if (world.refuse(input)) throw new Error('ipset ended with exit code 1')
    for (const [verb, , element, , seconds] of input
      .trim()
      .split('\n')
      .map((line) => line.split(' '))) {
      if (verb === 'del') world.kernel.delete(element)
      else world.kernel.set(element, Number(seconds) && clock.now() + Number(seconds))
    }
    return ''
  }
  const firewall = new Firewall(
    {
      now: clock.now,
      bans: (source) => world.bans.filter((ban) => ban.source === (source ?? ban.source)),
      notify: (notice) => world.notices.push(notice.reason),
      warn() {},
    },
    ipset,
  )
  firewall.configure(firewallSchema.parse({ use: 'ipset', set_ipv4: 'v4', set_ipv6: 'v6' }), allow)
  async function set(...next) {
    const touched = [...world.bans, ...next]
    world.bans = next
    for (const ban of touched) firewall.touch(ban)
    await firewall.sync()
    return Object.fromEntries(world.kernel)
  }
  return Object.assign(world, { firewall, set })
}

test('8,000 bans come back in one batch, with their deadlines', async () => {
  const bans = times(8000, (index) => ({ source: `10.0.${index >> 8}.${index & 255}`, until: 1600 + index }))
  const world = enforcing({ bans: [...bans, { source: '192.0.2.1', until: 999 }, { source: 'a name' }] })
  await world.firewall.sync()
  expect([world.batches, [...world.kernel]]).toEqual([1, bans.map(({ source, until }) => [source, until])])
})

test('a reload reads the bans in short turns, and shows them as enforced meanwhile', async () => {
  const work = workClock()
  const slowBan = (index) => ({
    source: `192.0.2.${index}`,
    get until() {
      work.work(1)
      return 9000
    },
  })
  const { firewall, bans } = enforcing({ bans: times(100, slowBan) })
  await firewall.sync()
  const shown = new Set()
  work.onTurn = () => shown.add(firewall.enforces(bans[99]))
  firewall.configure(firewallSchema.parse({ use: 'ipset', set_ipv4: 'v4', set_ipv6: 'v6' }), [])
  await firewall.sync()
  expect([...shown]).toEqual([true])
  expect(work.longestTurn()).toBeLessThanOrEqual(5)
})

test('a long listing of nftables is read whole', async () => {
  const addresses = times(5000, (index) => `10.0.${index >> 8}.${index & 255}`)
  const elem = addresses.map((val) => ({ elem: { val, expires: 60 } }))
  const output = JSON.stringify({ nftables: [{ metainfo: {} }, { set: { elem, flags: ['timeout'] } }] })
  const { timeouts, elements } = await new Nftables(['nft'], 't', async () => output).list('inet t v4')
  expect([timeouts, [...elements]]).toEqual([true, addresses.map((address) => [address, 60])])
})

test('allowed hosts and loopback are cut out of a banned range', async () => {
  const world = enforcing({ allow: ['2001:db8::5', 'a name'] })
  const networks = Object.keys(await world.set({ source: '2001:db8::/64' }, { source: '126.0.0.0/7' })).map(
    parseNetwork,
  )
  const blocked = (address) => networks.some((network) => contains(network, parseNetwork(address)))
  expect(['2001:db8::4', '2001:db8::5', '2001:db8::ffff:6', '126.1.1.1', '127.0.0.1'].map(blocked)).toEqual([
    true,
    false,
    true,
    true,
    false,
  ])
})

test('a ban inside a wider one is enforced by that, and takes its place when that ends', async () => {
  const world = enforcing()
  const [narrow, wide] = [
    { source: '192.0.2.7', until: 9000 },
    { source: '192.0.2.0/24', until: 2000 },
  ]
  await world.set(narrow)
  expect(await world.set(narrow, wide)).toEqual({ '192.0.2.0/24': 2000 })
  expect(world.firewall.enforces(narrow)).toBe(true)
  expect(await world.set(narrow)).toEqual({ '192.0.2.7': 9000 })
})

test('of two bans of one address the later end counts, until that ban is lifted', async () => {
  const world = enforcing()
  const [short, long] = [2000, 9000].map((until) => ({ source: '192.0.2.7', until }))
  expect([await world.set(long, short), await world.set(short), await world.set()]).toEqual([
    { '192.0.2.7': 9000 },
    { '192.0.2.7': 2000 },
    {},
  ])
})

test('what the user put into a set is left alone, and a ban that was lifted while we were away is not', async () => {
  const world = enforcing({ elements: { '192.0.2.1': 0, '192.0.2.2': 0, '192.0.2.3': 5000 } })
  world.firewall.touch({ source: '192.0.2.3' })
  await world.set({ source: '192.0.2.1', until: 2000 })
  expect(await world.set()).toEqual({ '192.0.2.1': 0, '192.0.2.2': 0 })
})

test('a ban that the firewall refuses is shown as not enforced, holds up no other, and is tried again', async () => {
  const world = enforcing()
  const bans = times(100, (index) => ({ source: `192.0.2.${index}` }))
  world.refuse = (input) => input.includes('192.0.2.66 ')
  await world.set(...bans)
  expect(bans.filter((ban) => !world.firewall.enforces(ban))).toEqual([{ source: '192.0.2.66' }])
  expect(world.firewall.status().sets[0].problem).toContain('exit code 1')
  world.refuse = () => false
  world.clock.advance(5)
  await world.firewall.sync()
  expect([world.kernel.size, world.firewall.status().sets[0].problem, world.notices]).toEqual([100, undefined, []])
})

test("a ban past the tool's longest timeout is renewed on the way, and otherwise an audit changes nothing", async () => {
  const world = enforcing()
  const until = 1000 + 30 * 86_400
  await world.set({ source: '192.0.2.7', until })
  const batchesAfter = async (wait) => {
    world.clock.advance(wait)
    await world.firewall.sync()
    return world.batches
  }
  expect([await batchesAfter('1d'), await batchesAfter('12d'), await batchesAfter('16d')]).toEqual([1, 2, 2])
  expect(world.kernel.get('192.0.2.7')).toBe(until)
})

test("a ban inside a range of the user's is left to that range, as nftables takes no overlap", async () => {
  const written = []
  const theirs = { set: { flags: ['interval', 'timeout'], elem: [{ prefix: { addr: '192.0.2.0', len: 24 } }] } }
  const nft = async (words, input) =>
    words.includes('list') ? JSON.stringify({ nftables: [theirs] }) : written.push(input)
  const bans = [{ source: '192.0.2.7' }, { source: '198.51.100.7' }]
  const firewall = new Firewall({ now: () => 0, bans: () => bans, notify() {}, warn() {} }, nft)
  firewall.configure(firewallSchema.parse({ use: 'nftables', set_ipv4: 'inet t v4', set_ipv6: 'inet t v6' }), [])
  await firewall.sync()
  expect(written).toEqual(['add element inet t v4 { 198.51.100.7 }\n'])
  expect(bans.map((ban) => firewall.enforces(ban))).toEqual([true, true])
})
