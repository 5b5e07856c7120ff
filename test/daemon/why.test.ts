import { expect, test } from 'vitest'
import { start } from '../support/command.js'
import { limit, serve } from '../support/daemon.js'
import { eventually } from '../support/peers.js'

const many = (count, source, data) => Array.from({ length: count }, (_, index) => ({ source, data: data(index) }))

test('why gives the rule, the count, the times and the shapes of what was dropped', async () => {
  const rules = [{ name: 'routers', if: { op: 'prefix', data: 'source_name', values: 'r' }, threshold: 100 }]
  const daemon = await serve({
    checks: [limit(1e6, { rules, unban_iterations: 1 }), { preset: 'sshd' }],
    allow: ['friend'],
  })
  await daemon.check(
    many(9911, 'r1', (index) => `<189>Mar  3 09:00:01 r1 ios: Interface Gi0/${index} changed state to down`),
  )
  await daemon.check([
    { source: 'r1', data: 'bell \x1b[2J\x07' },
    ...many(2, 'h/sshd', (port) => `Failed password for root from 192.0.2.7 port ${port} ssh2`),
  ])
  const { stdout } = daemon.command('why', 'r1')
  for (const line of [
    /^r1 is banned\n/,
    /by +antispam, rule "routers": reached the threshold of 100/,
    /9,912 against a threshold of 100 events/,
    /began +\d{4}-.* ago\n +ends +\d{4}-.*, if it stays quiet/,
    /9,812 × Interface <\*> changed state to down\n +1 × bell \\u001b/,
  ])
    expect(stdout).toMatch(line)
  await daemon.call('POST', '/v1/bans', { source: '192.0.2.0/24', duration: '1h' })
  expect(daemon.command('why', '192.0.2.7').stdout).toMatch(
    /as part of 192.0.2.0\/24.*2 against a threshold of 5 failed attempts per 10m/s,
  )
  expect(daemon.command('why', 'friend').stdout).toContain('is on the allow list')
  expect(daemon.command('why', 'nobody').stdout).toContain('nothing counted or dropped')
})

test.each([
  [{ checks: [limit(2)] }, true],
  [{ checks: [limit(2)], samples: false }, false],
  [{ checks: [limit(2), { duplicates: {} }] }, false],
  [{ checks: [limit(2)], inputs: [{ milter: { listen: '127.0.0.1:0' } }] }, false],
  [{ checks: [limit(2), { duplicates: {} }], samples: true }, true],
])('under %j, samples are kept: %s', async (config, kept) => {
  const daemon = await serve(config)
  await daemon.check(many(5, 'a', () => 'private words'))
  const why = await daemon.get('/v1/why/a')
  await daemon.call('DELETE', '/v1/bans/a')
  const { notices } = await daemon.check({ source: 'b' })
  expect([why, notices].map((each) => JSON.stringify(each).includes('private'))).toEqual([kept, kept])
  expect(why.drops).toMatchObject([{ count: 4 }])
})

test('the demo shows a storm, an ssh ban and a campaign, and says that they are generated', async () => {
  const { seen, child, exited } = start(['demo', '--listen', '127.0.0.1:0'])
  for (const line of [
    'traffic is generated',
    'ssh: banned 203.0.113.7',
    'alarm-raised 192.0.2.13',
    'rule "duplicates"',
  ])
    await eventually(() => seen.stderr, 55_000).toContain(line)
  child.kill()
  expect(await exited).toBe(0)
})

test.each([48, 56, 64, 112, 128])('why finds the ban of an address under an ipv6_prefix of %i', async (ipv6_prefix) => {
  const config = (prefix) => ({ checks: [{ preset: { name: 'sshd', attempts: 1, ipv6_prefix: prefix } }] })
  const daemon = await serve(config(ipv6_prefix))
  await daemon.check({ source: 'h/sshd', data: 'Failed password for root from 2001:db8:1:2ff::7 port 50 ssh2' })
  const bansOf = async (source) => (await daemon.get(`/v1/why/${source}`)).bans.map((ban) => ban.source)
  const banned = await daemon.banned()
  expect(banned).toHaveLength(1)
  expect(await bansOf('2001:DB8:1:2ff:0::7')).toEqual(banned)
  expect(await bansOf('2001:db8:2::7')).toEqual([])
  // The ban keeps its prefix when the config changes.
  await daemon.reload(config(60))
  expect(await bansOf('2001:db8:1:2ff::7')).toEqual(banned)
})
