import { mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { folderWith } from '../support/command.js'
import { writeConfig } from '../support/daemon.js'
import { host, link, serveOn } from '../support/network.js'
import { background, eventually } from '../support/peers.js'
import { findProgram, have, isRoot } from '../support/programs.js'

const CONNECT = `const [host, localAddress] = process.argv.slice(1)
require('net').connect({ host, localAddress, port: 2222, timeout: 1500 }, () => process.exit(0)).on('timeout', () => process.exit(7))`

/** Whether a connection gets through, or is dropped. */
async function reach(client, to, from) {
  const { status, stderr } = await client.attempt(process.execPath, ['-e', CONNECT, to, from])
  return { 0: 'in', 7: 'blocked' }[status] ?? stderr
}

async function listen({ wrapper }) {
  const code = "require('net').createServer((socket) => socket.destroy()).listen(2222, () => console.log('up'))"
  const server = background('node', ['-e', code], { wrapper })
  await eventually(() => server.output).toContain('up')
}

const banOnEvery = (action, args) => ({
  workflow: {
    actions: {
      all: [
        { filter: 'filter_pcre', args: { field: 'MESSAGE', re: '^bad (?P<ip>.*)' } },
        { action, args: { IP: 'ip', ...args } },
      ],
    },
  },
})

describe.skipIf(!isRoot || !have('ip', 'unshare', 'nsenter'))('in network namespaces', () => {
  test.runIf(have('nft', 'sshd', 'ssh', 'ssh-keygen'))(
    'bad ssh logins get one client blocked, through a crash and a flush, until the ban ends',
    async () => {
      const [server, clients] = [await host(), await host()]
      await link('wire', [server, '192.0.2.1/24'], [clients, '192.0.2.66/24', '192.0.2.77/24'])
      const cwd = folderWith({ 'auth.log': '' })
      for (const name of ['host', 'user'])
        await server.attempt('ssh-keygen', ['-qt', 'ed25519', '-N', '', '-f', join(cwd, name)])
      mkdirSync('/run/sshd', { recursive: true })
      const settings = [
        `AuthorizedKeysFile=${cwd}/user.pub`,
        'StrictModes=no',
        'PidFile=none',
        'ListenAddress=192.0.2.1:2222',
      ]
      const args = [
        '-D',
        '-f',
        '/dev/null',
        '-h',
        join(cwd, 'host'),
        '-E',
        join(cwd, 'auth.log'),
        ...settings.map((each) => `-o${each}`),
      ]
      background('sshd', args, { wrapper: server.wrapper })
      await eventually(() => readFileSync(join(cwd, 'auth.log'), 'utf8')).toContain('Server listening')
      const ssh = (from, ...more) =>
        clients.attempt(
          'ssh',
          [
            '-F',
            '/dev/null',
            '-oStrictHostKeyChecking=no',
            '-oUserKnownHostsFile=/dev/null',
            '-b',
            from,
            '-p',
            '2222',
            ...more,
            '192.0.2.1',
            'true',
          ],
          {
            // Its answer to the prompt is the prompt.
            env: { SSH_ASKPASS: findProgram('echo'), SSH_ASKPASS_REQUIRE: 'force' },
          },
        )
      const guess = () =>
        ssh('192.0.2.66', '-oPreferredAuthentications=password', '-oNumberOfPasswordPrompts=1', '-l', 'nobody-here')
      const both = () => Promise.all(['192.0.2.66', '192.0.2.77'].map((from) => reach(clients, '192.0.2.1', from)))
      const config = {
        firewall: { use: 'nftables', check_interval: 0.2 },
        inputs: [{ file: { path: 'auth.log' } }],
        checks: [{ preset: { name: 'sshd', ban_time: 30 } }],
      }
      const daemon = await serveOn(server, config, cwd)

      for (let attempt = 0; attempt < 4; attempt++) await guess()
      expect((await ssh('192.0.2.77', '-i', join(cwd, 'user'), '-l', 'root')).status).toBe(0)
      await eventually(async () => (await daemon.ask('status')).pipelines[0].checks[1].matched).toBe(13)
      expect((await daemon.ask('bans')).bans).toEqual([])
      // The ban may cut this connection short, and then its client would wait.
      void guess()
      await eventually(async () => (await daemon.ask('bans')).bans).toMatchObject([
        { source: '192.0.2.66', enforced: true },
      ])
      expect(await both()).toEqual(['blocked', 'in'])

      daemon.child.kill('SIGKILL')
      await daemon.exited
      await server.run('nft flush ruleset')
      const restarted = await serveOn(server, config, cwd)
      await eventually(async () => (await restarted.ask('bans')).bans).toMatchObject([{ enforced: true }])
      const [, left] = /192.0.2.66 timeout (\d+)s/.exec(await server.run('nft list ruleset'))
      expect(Number(left)).toBeLessThan(30)

      await server.run('nft flush ruleset')
      await restarted.shows('stderr', 'the firewall had lost our sets or rules and 1 ban, and is repaired')
      expect(await both()).toEqual(['blocked', 'in'])

      await eventually(() => restarted.seen.stderr).toContain('unbanned 192.0.2.66 after 30s')
      // The notice does not wait for the firewall.
      await eventually(both).toEqual(['in', 'in'])
    },
    120_000,
  )

  test.runIf(have('nft'))(
    'a banned range is blocked on the forward path too, but for the allowed host in it',
    async () => {
      const [router, clients, container] = [await host(), await host(), await host()]
      await link(
        'out',
        [router, '192.0.2.1/24', '2001:db8::1/64'],
        [clients, '192.0.2.7/24', '2001:db8::5/64', '2001:db8::6/64'],
      )
      await link('inner', [router, '198.51.100.1/24'], [container, '198.51.100.2/24'])
      await clients.run('ip route add default via 192.0.2.1')
      await container.run('ip route add default via 198.51.100.1')
      await router.run('tee /proc/sys/net/ipv4/ip_forward', '1')
      await Promise.all([listen(router), listen(container)])
      const ways = [
        ['198.51.100.2', '192.0.2.7'],
        ['2001:db8::1', '2001:db8::6'],
        ['2001:db8::1', '2001:db8::5'],
      ]
      const all = () => Promise.all(ways.map(([to, from]) => reach(clients, to, from)))
      const daemon = await serveOn(router, { firewall: 'nftables', allow: ['2001:db8::5', '2001:db8::1'], checks: [] })
      await eventually(all).toEqual(['in', 'in', 'in'])

      for (const source of ['192.0.2.7', '192.0.2.0/25', '192.0.2.0/24', '2001:db8::/64'])
        await daemon.command('ban', source, '--for', '400d')
      expect((await daemon.ask('bans')).bans.map(({ enforced }) => enforced)).toEqual([true, true, true, true])
      expect(await all()).toEqual(['blocked', 'blocked', 'in'])
      for (const source of ['192.0.2.0/24', '192.0.2.0/25', '2001:db8::/64']) await daemon.command('unban', source)
      await eventually(all).toEqual(['blocked', 'in', 'in'])

      writeConfig(daemon.cwd, { checks: [] })
      daemon.child.kill('SIGHUP')
      await eventually(all).toEqual(['in', 'in', 'in'])
    },
  )

  test.runIf(have('nft'))(
    "a set of the user's that is missing shows as not enforced, and is filled once it is there",
    async () => {
      const server = await host()
      const cwd = folderWith({ 'app.log': 'bad 192.0.2.7\nbad 2001:db8::7\n' })
      const daemon = await serveOn(
        server,
        {
          firewall: { check_interval: 0.2 },
          inputs: [{ file: { path: 'app.log' } }],
          checks: [banOnEvery('action_nftBan', { nftSetIPv4: 'inet fw v4', nftSetIPv6: 'inet fw v6' })],
        },
        cwd,
      )
      await daemon.shows('stderr', 'bans in nftables inet fw v4 are not enforced: nft ended with exit code 1')
      expect(await daemon.command('bans')).toContain('NOT ENFORCED')
      expect((await daemon.ask('status')).status).toBe('degraded')

      const sets =
        'set v4 { type ipv4_addr; elements = { 192.0.2.200 }; }; set v6 { type ipv6_addr; flags interval, timeout; };'
      await server.run('nft -f -', `table inet fw { ${sets} }\n`)
      await eventually(async () => (await daemon.ask('status')).status).toBe('ok')
      expect(await server.run('nft list ruleset')).toMatch(/192.0.2.7, 192.0.2.200.*2001:db8::\/64/s)
      await daemon.command('unban', '192.0.2.7')
      expect(await server.run('nft list ruleset')).toMatch(/{ 192.0.2.200 }/)
    },
  )

  test.runIf(have('ipset'))('ipset gets sets of its own, and a flushed one is filled again', async () => {
    const server = await host()
    const daemon = await serveOn(server, { firewall: { use: 'ipset', check_interval: 0.2 }, checks: [] })
    await daemon.command('ban', '192.0.2.7', '--for', '30d')
    await daemon.command('ban', '2001:db8::/64')
    await server.run('ipset flush breakwater4')
    await daemon.shows('stderr', 'the firewall had lost 1 ban, and is repaired')
    expect(await server.run('ipset save')).toMatch(
      /add breakwater4 192.0.2.7 timeout 21474\d\d.*add breakwater6 2001:db8::\/64 timeout 0/s,
    )
  })
})

test.runIf(isRoot && have('ip', 'nft', 'unshare', 'nsenter', 'redis-server'))(
  "a ban on one node is in another's firewall, until either lifts it",
  async () => {
    const [first, second] = [await host(), await host()]
    await link('wire', [first, '192.0.2.1/24'], [second, '192.0.2.2/24'])
    const redis = background('redis-server', ['--bind', '192.0.2.1', '--protected-mode', 'no', '--save', ''], {
      wrapper: first.wrapper,
      cwd: folderWith(),
    })
    await eventually(() => redis.output).toContain('Ready to accept')
    const config = { state: 'redis://192.0.2.1', firewall: 'nftables', checks: [] }
    const [one, other] = [await serveOn(first, config), await serveOn(second, config)]
    const enforced = () =>
      Promise.all([first, second].map(async ({ run }) => (await run('nft list ruleset')).includes('198.51.100.7')))
    await one.command('ban', '198.51.100.7', '--for', '1h')
    await eventually(enforced).toEqual([true, true])
    await other.command('unban', '198.51.100.7')
    await eventually(enforced).toEqual([false, false])
  },
)
