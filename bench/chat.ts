import { once } from 'node:events'
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { connect, type Socket } from 'node:net'
import { dirname, join } from 'node:path'
import { type Check, createGuard, duplicates, xmpp } from 'breakwater'
import { advertCopies } from './advert.js'
import { corpus } from './corpus.js'
import { compare, median, type Row, scratch } from './measure.js'
import { accepts, freePort } from './ports.js'
import { DOMAIN, prosodyAccount, prosodyConfig } from './prosody-peer.js'
import { startDaemon, startServer } from './servers.js'

const message = (body: string, from: string, to = `ada@${DOMAIN}`): string =>
  `<message from='${from}/phone' to='${to}' type='chat' id='m1'><body>${body}</body><active xmlns='http://jabber.org/protocol/chatstates'/></message>`

function dropped(check: Check, texts: readonly (string | Buffer)[]): number {
  const guard = createGuard({ checks: [check] })
  return texts.filter(
    (data, index) => guard.check({ source: `u${index}@example.net`, data, time: 1 }).action === 'drop',
  ).length
}

export async function campaigns(): Promise<Row[]> {
  const runs = Array.from({ length: 100 }, (_, seed) =>
    advertCopies(200, seed + 1).map((body) => message(body, 'u@example.net')),
  )
  const caught = runs.map((copies) => dropped(duplicates(), copies))
  const exact = Math.max(...runs.map((copies) => dropped(xmpp(), copies)))
  const { ham } = corpus()
  const bodies = ham.map((mail) => mail.subarray(mail.indexOf('\n\n') + 2))
  const [whole, raw] = [dropped(duplicates(), ham), dropped(duplicates(), bodies)]
  const stopped = Math.max(whole, raw)
  return [
    {
      work: '`duplicates`: edited adverts stopped, of the 180 past the limit',
      ours: `${median(caught)}; ${Math.min(...caught)} in the worst of 100 runs`,
      peer: `${exact}, the exact filter`,
      result: `${((100 * median(caught)) / 180).toFixed(1)}%`,
      bound: { should: 'stop at least 90% in every run', holds: Math.min(...caught) >= 162 },
    },
    {
      work: `\`duplicates\`: ham stopped, of ${ham.length} in one window`,
      ours: `${whole} as mails; ${raw} as undecoded bodies`,
      peer: '',
      result: `${((100 * stopped) / ham.length).toFixed(2)}%`,
      bound: { should: 'stop under 0.1%', holds: stopped < ham.length / 1000 },
    },
  ]
}

export async function stanzaSpeed(): Promise<Row[]> {
  const bodies = advertCopies(50_000, 1)
  const events = bodies.map((body, index) => {
    const source = `u${index % 1000}@example.net`
    if (index % 5 === 0)
      return { source, data: `<presence from='${source}/phone' to='ada@${DOMAIN}'><show>away</show></presence>` }
    return { source, data: message(index % 5 === 1 ? body : body.slice(0, 40), source) }
  })
  const rates = Array.from({ length: 9 }, () => {
    const guard = createGuard({ checks: [xmpp({ local_domains: DOMAIN })] })
    const start = performance.now()
    for (const event of events) guard.check(event)
    return events.length / ((performance.now() - start) / 1000)
  })
  const rate = median(rates)
  return [
    {
      work: '`xmpp` in the library, default filters',
      ours: `${(Math.round(rate / 1000) * 1000).toLocaleString('en')} stanzas a second`,
      peer: '',
      result: '',
      bound: { should: 'check at least 50,000 stanzas a second', holds: rate >= 50_000 },
    },
  ]
}

/** Writes `text` to `socket`, then waits until `listener` has received `word`. */
async function say(socket: Socket, text: string, word: string, listener = socket): Promise<void> {
  socket.write(text)
  for (let heard = ''; !heard.includes(word); )
    heard += (await once(listener, 'data', { signal: AbortSignal.timeout(10_000) }))[0]
}

async function logIn(port: number, user: string): Promise<Socket> {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true })
  const open = `<stream:stream to='${DOMAIN}' xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams' version='1.0'>`
  await say(socket, open, '</stream:features>')
  await say(
    socket,
    `<auth xmlns='urn:ietf:params:xml:ns:xmpp-sasl' mechanism='PLAIN'>${btoa(`\0${user}\0secret`)}</auth>`,
    '<success',
  )
  await say(socket, open, '</stream:features>')
  await say(
    socket,
    "<iq type='set' id='b'><bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'><resource>phone</resource></bind></iq>",
    '</iq>',
  )
  return socket
}

async function prosody(breakwater?: number): Promise<{ latency(): Promise<number>; stop(): Promise<void> }> {
  const folder = mkdtempSync(join(scratch, 'prosody-'))
  const ports = { clients: await freePort(), components: await freePort() }
  for (const [path, content] of ['ada', 'bob'].map(prosodyAccount)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), content)
  }
  writeFileSync(join(folder, 'prosody.cfg.lua'), prosodyConfig({ folder, ports, breakwater }))
  const server = await startServer(['prosody', '-F', '--config', join(folder, 'prosody.cfg.lua')], () =>
    accepts(ports.clients),
  )
  const [ada, bob] = [await logIn(ports.clients, 'ada'), await logIn(ports.clients, 'bob')]
  return {
    async latency() {
      const times: number[] = []
      for (let count = 0; count < 1000; count++) {
        const start = performance.now()
        await say(bob, message('See you at noon', `bob@${DOMAIN}`, `ada@${DOMAIN}/phone`), '</message>', ada)
        times.push(performance.now() - start)
      }
      return median(times)
    },
    stop() {
      for (const socket of [ada, bob]) socket.destroy()
      return server.stop()
    },
  }
}

export async function prosodyLatency(): Promise<Row[]> {
  const port = await freePort()
  const daemon = await startDaemon({ inputs: [{ xmpp: { listen: `127.0.0.1:${port}` } }], xmpp: {} })
  const [filtered, bare] = [await prosody(port), await prosody()]
  const { ours, peer } = await compare(9, filtered.latency, bare.latency)
  // The module fails open, so a broken connection would look fast. Check that the daemon saw every message.
  const status = (await (await fetch(`http://127.0.0.1:${daemon.port}/v1/status`)).json()) as {
    pipelines: { passed: number }[]
  }
  await Promise.all([filtered.stop(), bare.stop(), daemon.stop()])
  if (status.pipelines[0]?.passed !== 9000) throw new Error('Prosody did not ask about every message')
  return [
    {
      work: 'A message through Prosody',
      ours: `${ours.toFixed(2)} ms`,
      peer: `${peer.toFixed(2)} ms, without the module`,
      result: `${(ours - peer).toFixed(2)} ms more`,
    },
  ]
}
