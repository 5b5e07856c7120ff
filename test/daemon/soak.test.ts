import { randomBytes } from 'node:crypto'
import { appendFileSync, readFileSync, renameSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { connect as connectTls } from 'node:tls'
import { expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { encodeRequest } from '../../src/checks/fuzzy/protocol/wire.js'
import { trapWriter } from '../../src/formats/snmp/trap.js'
import { packet } from '../../src/inputs/milter/protocol.js'
import { folderWith } from '../support/command.js'
import { limit, serve, TCP, UDP } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { mail, prose } from '../support/mails.js'
import { certificate, eventually, runProgram, udpSender } from '../support/peers.js'
import { have } from '../support/programs.js'

/** In the daemon's longest life. For a longer soak: ROUNDS=600 npm test -- soak */
const ROUNDS = Number(process.env.ROUNDS ?? 24)
/** What each input gets in a round. Datagrams must fit the smallest buffer that Linux grants. */
const [DATAGRAMS, LINES, MAILS] = [50, 1000, 20]
const ANY_PORT = { listen: '127.0.0.1:0' }
const BOUNDED = { max_sources: 2000 }
const writeTrap = trapWriter('public')

/** `round` changes a limit, so that each reload replaces the checks. */
function configFor(storagePort, round) {
  const pipeline = (name, inputs, ...checks) => ({
    inputs,
    checks: [
      limit(1e9 + round, {
        ...BOUNDED,
        rules: [{ name: 'floods', if: { op: 'contains', data: 'event', values: 'flood' }, threshold: 10 }],
      }),
      ...checks,
    ],
    outputs: [{ file: { path: `${name}.kept` } }],
    dropped: [{ file: { path: `${name}.dropped` } }],
  })
  const tls = { syslog: { listen: 'tls://127.0.0.1:0', tls: { cert: 'server.crt', key: 'server.key' } } }
  return {
    fuzzy_storage: { listen: `127.0.0.1:${storagePort}` },
    pipelines: {
      network: pipeline('network', [UDP, TCP, tls, { snmp: ANY_PORT }], {
        storm: { storm_policy: 'A', storm_threshold: 1e9 },
      }),
      logs: pipeline(
        'logs',
        [{ file: { path: 'in.log' } }, { journal: { directory: 'journal', start: 'beginning' } }],
        { preset: { name: 'sshd', max_keys: 2000 } },
      ),
      mail: pipeline('mail', [{ milter: ANY_PORT }, { rspamd: ANY_PORT }], { fuzzy: {} }),
      chat: pipeline(
        'chat',
        [{ xmpp: ANY_PORT }],
        { xmpp: { 'message-same-long-body': { 'counter-size-limit': 2000 } } },
        { duplicates: { max_texts: 2000 } },
      ),
      api: pipeline('api', []),
    },
  }
}

/** A tenth is a flood from one source. The rest comes from sources, and has texts, that never come again. */
const eventsOf = (round, count) =>
  times(count, (index) => {
    const id = `${round}-${index}`
    return index % 10 === 0
      ? { id, source: 'loud', data: `flood ${id}` }
      : { id, source: `quiet${id}`, data: `#${id}# ${prose(round * LINES + index, 15)}` }
  })

/** Each function sends one round to one input. */
async function sendersTo(daemon, storagePort) {
  const [udp, tcp, tls, snmp, milter, rspamd, xmpp] = daemon.ports
  const [sendSyslog, sendTrap, sendCheck] = await Promise.all([udp, snmp, storagePort].map((port) => udpSender(port)))
  const exchange = (socket, bytes) => text(socket.end(bytes))
  const to = (port) => connect(port, '127.0.0.1')
  const syslog = (round) =>
    eventsOf(round, LINES)
      .map(({ data }) => `<13>${data}\n`)
      .join('')
  const ca = readFileSync(join(daemon.cwd, 'server.crt'))
  const milterMail = ({ source, data }) => [packet('M', source), packet('N'), packet('B', data), packet('E')]
  return [
    (round) => sendSyslog('', ...eventsOf(round, DATAGRAMS - 1).map(({ data }) => data)),
    (round) => exchange(to(tcp), syslog(round)),
    (round) => exchange(connectTls({ port: tls, host: '127.0.0.1', ca }), syslog(round)),
    (round) =>
      sendTrap(
        ...eventsOf(round, DATAGRAMS).map(({ data }) =>
          writeTrap(
            { oid: '1.3.6.1.4.1.32473.9', uptime: 1, varbinds: [{ oid: '1.3.6.1.4.1.32473.1', type: 4, value: data }] },
            '192.0.2.1',
          ),
        ),
      ),
    () =>
      sendCheck(
        ...times(DATAGRAMS, (tag) =>
          encodeRequest({ version: 4, command: 'check', flag: 0, weight: 0, tag, digest: randomBytes(64) }),
        ),
      ),
    (round) => exchange(to(milter), Buffer.concat(eventsOf(round, MAILS).flatMap(milterMail))),
    (round) =>
      Promise.all(
        eventsOf(round, MAILS).map(({ source, data }) =>
          exchange(
            to(rspamd),
            `POST /checkv2 HTTP/1.0\r\nFrom: ${source}\r\nContent-Length: ${mail(data).length}\r\n\r\n${mail(data)}`,
          ),
        ),
      ),
    (round) =>
      exchange(
        to(xmpp),
        eventsOf(round, LINES)
          .map(
            ({ source, data }) =>
              `${JSON.stringify({ sender: `${source}@example.net`, stanza: `<message><body>${data}</body></message>` })}\n`,
          )
          .join(''),
      ),
    (round) =>
      daemon.check(
        eventsOf(round, LINES).map(({ source, data }) => ({ source, data })),
        'api',
      ),
  ]
}

async function writeLogs(cwd, round) {
  const events = eventsOf(round, LINES)
  appendFileSync(
    join(cwd, 'in.log'),
    events.map(({ source, data }) => `Mar  3 10:00:01 ${source} app: file ${data}\n`).join(''),
  )
  const input = events
    .slice(0, MAILS)
    .map(
      ({ source, data }, index) =>
        `__REALTIME_TIMESTAMP=${Date.now() * 1000 + index}\n__MONOTONIC_TIMESTAMP=${round * LINES + index}\n_BOOT_ID=${'1'.repeat(32)}\nSYSLOG_IDENTIFIER=${source}\nMESSAGE=journal ${data}\n\n`,
    )
    .join('')
  await runProgram('systemd-journal-remote', ['--output', join(cwd, 'journal/a.journal'), '-'], { input })
}

const SENT = { network: 2 * DATAGRAMS + 2 * LINES, mail: 2 * MAILS, chat: LINES, api: LINES }

test.runIf(have('openssl', 'journalctl', 'systemd-journal-remote'))(
  'with every input at once, through reloads and kills, the counts add up and memory is flat',
  { timeout: ROUNDS * 10_000 },
  async () => {
    const cwd = folderWith({ 'in.log': '', 'journal/.keep': '' })
    certificate(cwd, 'server')
    const storagePort = await freePort()
    const env = {
      ...process.env,
      NODE_OPTIONS: `${process.env.NODE_OPTIONS} --import=${join(process.cwd(), 'test/support/tell-memory.js')}`,
    }
    let round = 0
    let bans = []

    /** One life of the daemon, which ends in the middle of a round. Returns the bytes that were in use after each. */
    async function live(rounds, signal) {
      const daemon = await serve(configFor(storagePort, round), { cwd, env })
      expect(await daemon.banned()).toEqual(expect.arrayContaining(bans))
      const senders = await sendersTo(daemon, storagePort)
      const sendAll = (number) => [writeLogs(cwd, number), ...senders.map((send) => send(number))]
      const memory = []
      for (let done = 1; done <= rounds; done++) {
        const reloaded = done % 2 === 0 ? daemon.reload(configFor(storagePort, round)) : 'reloaded'
        expect((await Promise.all([reloaded, ...sendAll(++round)]))[0]).toBe('reloaded')
        await eventually(async () => figuresOf(await daemon.get('/v1/status'))).toMatchObject({
          ...Object.fromEntries(Object.entries(SENT).map(([name, count]) => [name, done * count])),
          storage: done * DATAGRAMS,
          refused: done,
          unaccounted: [],
        })
        daemon.child.kill('SIGUSR2')
        await eventually(() => daemon.seen.stderr.match(/bytes in use/g)?.length).toBe(done)
        memory.push(Number(daemon.seen.stderr.match(/\d+(?= bytes in use)/g).at(-1)))
      }
      bans = await daemon.banned()
      const underWay = Promise.allSettled(sendAll(++round))
      const status = await daemon.end(signal)
      await underWay
      return { memory, status }
    }

    await live(2, 'SIGKILL')
    renameSync(join(cwd, 'in.log'), join(cwd, 'in.log.1'))
    const { memory } = await live(ROUNDS, 'SIGKILL')
    expect((await live(2, 'SIGTERM')).status).toBe(0)
    expect(bans).toEqual(expect.arrayContaining(['127.0.0.1', 'loud', 'loud@example.net']))

    // The tables are full by the second third. They then swing by the quarter that they evict.
    const [middle, last] = [1, 2].map((third) =>
      Math.max(...memory.slice((third * ROUNDS) / 3, ((third + 1) * ROUNDS) / 3)),
    )
    expect(last - middle, memory.join()).toBeLessThan(2e6)

    // What was written to a file or the journal comes out, whenever the daemon died.
    const daemon = await serve(configFor(storagePort, round), { cwd })
    const delivered = () => new Set(readFileSync(join(cwd, 'logs.kept'), 'utf8').match(/(file|journal) #\S+#/g)).size
    await eventually(delivered).toBe((9 * round * (LINES + MAILS)) / 10)
    expect((await daemon.get('/v1/status')).problems).toEqual([])
  },
)

function figuresOf({ pipelines, fuzzy_storage }) {
  const balances = ({ received, passed, dropped, refused, checks, outputs: [kept, gone] }) =>
    received === passed + dropped + refused &&
    passed === kept.sent &&
    dropped === gone.sent &&
    dropped === checks.reduce((sum, check) => sum + check.dropped, 0) &&
    checks.every(({ failed }) => failed === 0)
  return {
    ...Object.fromEntries(pipelines.map(({ name, received }) => [name, received])),
    storage: fuzzy_storage.checks,
    refused: pipelines.reduce((sum, { refused }) => sum + refused, 0),
    unaccounted: pipelines.filter((pipeline) => !balances(pipeline)),
  }
}
