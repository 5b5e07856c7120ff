import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { readdirSync, writeFileSync } from 'node:fs'
import { machine } from 'node:os'
import { join, resolve } from 'node:path'
import { client, xml } from '@xmpp/client'
import { expect, onTestFinished } from 'vitest'
import { accepts, freePort } from '../../bench/ports.js'
import { DOMAIN, prosodyAccount, prosodyConfig } from '../../bench/prosody-peer.js'
import { folderWith } from './command.js'
import { background, eventually, runProgram, tcpSender } from './peers.js'

const USERS = ['ada', 'bob', 'eve']
/** Long, so that a busy machine lets no spam through. */
const TIMEOUT_SECONDS = 3

async function freePorts() {
  return { clients: await freePort(), components: await freePort() }
}

export async function prosody(breakwater) {
  const folder = folderWith(Object.fromEntries(USERS.map(prosodyAccount)))
  const ports = await freePorts()
  writeFileSync(join(folder, 'prosody.cfg.lua'), prosodyConfig({ folder, ports, breakwater, timeout: TIMEOUT_SECONDS }))
  const server = background('prosody', ['-F', '--config', join(folder, 'prosody.cfg.lua')])
  await eventually(
    async () => ((await accepts(ports.clients)) && (await accepts(ports.components))) || server.output,
  ).toBe(true)
  return chatServer(server, ports)
}

/** Without ejabberdctl, which would start a node that listens on every address. */
export async function ejabberd(breakwater) {
  const ports = await freePorts()
  const config = {
    hosts: [DOMAIN],
    loglevel: 'info',
    acme: { auto: false },
    s2s_access: 'none',
    listen: [
      { port: ports.clients, ip: '127.0.0.1', module: 'ejabberd_c2s' },
      {
        port: ports.components,
        ip: '127.0.0.1',
        module: 'ejabberd_service',
        hosts: { 'gateway.test': { password: 'secret' } },
      },
    ],
    // The client's SCRAM is broken by a later release of one of its dependencies.
    disable_sasl_mechanisms: ['digest-md5', 'scram-sha-1'],
    modules: {
      ...Object.fromEntries(['roster', 'privacy', 'blocking', 'ping'].map((name) => [`mod_${name}`, {}])),
      mod_muc: { hosts: [`rooms.${DOMAIN}`] },
      mod_breakwater: { port: breakwater, timeout: TIMEOUT_SECONDS * 1000, retry: 500 },
    },
  }
  const cwd = folderWith({ 'ejabberd.yml': JSON.stringify(config, undefined, 1) })
  const folderIn = (parent, start) =>
    readdirSync(parent)
      .filter((name) => name.startsWith(start))
      .map((name) => join(parent, name))[0]
  const libraries = folderIn('/usr/lib', `${machine()}-linux-gnu`)
  const includes = [folderIn(libraries, 'ejabberd-'), folderIn('/usr/lib/erlang/lib', 'p1_xmpp-')].flatMap((home) => [
    '-I',
    `${home}/include`,
  ])
  const env = {
    ...process.env,
    HOME: cwd,
    ERL_LIBS: libraries,
    EJABBERD_CONFIG_PATH: join(cwd, 'ejabberd.yml'),
    EJABBERD_LOG_PATH: join(cwd, 'ejabberd.log'),
  }
  const compiled = await runProgram(
    'erlc',
    ['-Werror', ...includes, resolve('integrations/ejabberd/mod_breakwater.erl')],
    { cwd, env },
  )
  expect(compiled.status, compiled.stdout).toBe(0)
  const accounts = `[ejabberd_auth:try_register(list_to_binary(U), <<"${DOMAIN}">>, <<"secret">>) || U <- ${JSON.stringify(USERS)}], io:format("registered~n")`
  const server = background('erl', ['-noinput', '+sbwt', 'none', '-pa', cwd, '-s', 'ejabberd', '-eval', accounts], {
    cwd,
    env,
  })
  await eventually(() => server.output, 90_000).toContain('registered')
  return chatServer(server, ports)
}

function chatServer(server, ports) {
  return {
    log: () => server.output,

    async logIn(username, resource = 'phone') {
      const connection = client({
        service: `xmpp://127.0.0.1:${ports.clients}`,
        domain: DOMAIN,
        username,
        password: 'secret',
        resource,
      })
      const user = { connection, bodies: [], presences: [], bounces: [], endings: [] }
      connection.reconnect.stop()
      connection.timeout = 20_000
      // Like a spammer, it ignores a stream error, so closing is left to the server. A goodbye could also
      // meet a socket that is already closed, and draw a reset.
      connection.close = connection.disconnect = async () => undefined
      connection.on('error', (error) => user.endings.push(error.condition ?? error.message))
      connection.on('disconnect', () => user.endings.push('closed'))
      connection.on('stanza', (stanza) => {
        if (stanza.attrs.type === 'error') user.bounces.push(stanza.toString())
        else if (stanza.is('presence')) user.presences.push(stanza.attrs.from)
        else if (stanza.is('message') && stanza.getChild('body')) user.bodies.push(stanza.getChildText('body'))
      })
      onTestFinished(() => void connection.socket?.destroy())
      await connection.start()
      await connection.send(xml('presence'))
      const ping = () =>
        connection.iqCaller.request(xml('iq', { type: 'get', to: DOMAIN }, xml('ping', { xmlns: 'urn:xmpp:ping' })))
      await ping()
      return Object.assign(user, { ping, write: (...stanzas) => connection.write(stanzas.join('')) })
    },

    /** As XEP-0114 has it. */
    async gateway() {
      const socket = await tcpSender(ports.components)
      let heard = ''
      socket.on('data', (chunk) => {
        heard += chunk
      })
      socket.write(
        "<stream:stream xmlns='jabber:component:accept' xmlns:stream='http://etherx.jabber.org/streams' to='gateway.test'>",
      )
      while (!/ id='.+?'/.test(heard)) await once(socket, 'data')
      socket.write(
        `<handshake>${createHash('sha1')
          .update(`${/ id='(.+?)'/.exec(heard)[1]}secret`)
          .digest('hex')}</handshake>`,
      )
      await eventually(() => heard).toContain('<handshake')
      return socket
    },
  }
}
