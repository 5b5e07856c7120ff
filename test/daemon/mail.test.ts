import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { breakwater } from '../support/command.js'
import { limit, serve } from '../support/daemon.js'
import { postfix } from '../support/mail-servers.js'
import { edited, file, mail, multipart, part, prose } from '../support/mails.js'
import { closeOf, eventually, mailReceiver, runProgram, tcpSender } from '../support/peers.js'
import { have, isRoot } from '../support/programs.js'

const SPAM = mail(prose(1).replace(/(\S+ ){10}/g, '$&\n'))
const COPY = edited(SPAM)
const OTHER = mail(prose(2, 50))

async function scanner({ input, checks = [{ fuzzy: {} }], inputs = [], ...config } = {}, options = {}) {
  const daemon = await serve(
    { inputs: [{ rspamd: { listen: '127.0.0.1:0', ...input } }, ...inputs], checks, ...config },
    options,
  )
  const post = async (path, body, headers) => {
    const response = await fetch(`http://127.0.0.1:${daemon.ports[0]}${path}`, { method: 'POST', body, headers })
    return { status: response.status, ...(await response.json()) }
  }
  const learn = (body, weight = '10') => post('/fuzzyadd', body, { flag: '1', weight })
  return { ...daemon, post, learn, scan: (body, headers) => post('/checkv2', body, headers) }
}

test.runIf(have('rspamc'))('rspamc scans, learns, forgets and counts, each under its password', async () => {
  const { ports } = await scanner({ input: { password: 'read', enable_password: 'write' } })
  const rspamc = async (password, args, input) => {
    const { stdout, stderr } = await runProgram('rspamc', ['-h', `127.0.0.1:${ports[0]}`, '-P', password, ...args], {
      input,
    })
    return stdout + stderr
  }
  const add = ['-f', '1', '-w', '10', 'fuzzy_add']
  expect(await rspamc('wrong', ['stat'])).toContain('Unauthorized')
  expect(await rspamc('write', ['fuzzy_add'], SPAM)).toContain('Unknown or missing flag')
  expect(await rspamc('read', add, SPAM)).toContain('Unauthorized')
  const [hash] = /[\da-f]{128}/.exec(await rspamc('write', add, SPAM))
  expect(await rspamc('read', ['symbols'], COPY)).toMatch(
    new RegExp(`Action: reject.*FUZZY_DENIED \\(.*\\[1:${hash.slice(0, 10)}:`, 's'),
  )
  expect(await rspamc('read', ['stat'])).toMatch(/Messages scanned: 1\n.*Fuzzy hashes stored: 1\n/s)
  await rspamc('write', ['-f', '1', 'fuzzy_del'], SPAM)
  expect(await rspamc('read', ['symbols'], COPY)).toContain('Action: no action')
  await rspamc('write', add, SPAM)
  expect(await rspamc('write', ['-f', '1', 'fuzzy_delhash', hash])).toContain('success = true')
  expect(await rspamc('read', ['symbols'], COPY)).toContain('Action: no action')
})

test('lets only the allowed addresses learn, and no web page', async () => {
  const { learn } = await scanner({ input: { secure_ip: ['192.0.2.1'] } })
  expect(await learn(SPAM)).toMatchObject({ status: 401 })
  const { post } = await scanner()
  expect(await post('/fuzzyadd', SPAM, { flag: '1', origin: 'https://example.com' })).toMatchObject({ status: 401 })
})

test("speaks Exim's dialogue", async () => {
  const { learn, ports } = await scanner()
  await learn(SPAM)
  const socket = connect(ports[0], '127.0.0.1')
  socket.write(
    `CHECK RSPAMC/1.3\r\nContent-length: ${SPAM.length}\r\nQueue-Id: 1a\r\nFrom: <a@example.com>\r\nIP: 192.0.2.1\r\n\r\n${SPAM}`,
  )
  expect(await text(socket)).toMatch(
    /^RSPAMD\/1.3 0 EX_OK\r\nMetric: default; True; 8.76 \/ 6.00 \/ 0.0\r\nAction: reject\r\nSymbol: FUZZY_DENIED\(8.76\)/,
  )
})

/** Sends the pieces over one connection, closes its sending side, and returns everything that comes back. */
function exchange(port, ...pieces) {
  const socket = connect(port, '127.0.0.1')
  for (const piece of pieces) socket.write(piece)
  return text(socket.end())
}

test('answers alike however a request is framed, and however large it is', async () => {
  const { learn, ports } = await scanner()
  await learn(SPAM)
  const comparable = (response) =>
    response.replace(/^(Date|Connection|Keep-Alive|content-length): .*\r\n|"time_real":.*/gm, '')
  for (const body of [COPY, `X-Filler: ${'a'.repeat(300_000)}\n${COPY}`]) {
    const length = `Content-Length: ${body.length}\r\n\r\n`
    const chunked = `Transfer-Encoding: chunked\r\n\r\n${body.length.toString(16)}\r\n`
    const [first, ...others] = await Promise.all([
      exchange(ports[0], `POST /checkv2 HTTP/1.1\r\n${length}`, body),
      exchange(ports[0], `POST /checkv2 HTTP/1.0\r\n${length}${body}`),
      exchange(ports[0], `POST /CheckV2?ip=192.0.2.1 HTTP/1.1\r\nConnection: close\r\n${length}`, body, '\r\n'),
      exchange(ports[0], `POST /checkv2 HTTP/1.1\r\nConnection: close\r\n${chunked}`, body, '\r\n0\r\n\r\n'),
    ])
    expect(first).toMatch(/^HTTP\/1.1 200 OK\r\n.*"action":"reject"/s)
    expect(others.map(comparable)).toEqual(others.map(() => comparable(first)))
  }
})

test('learns nothing from a request that ends early, and says why', async () => {
  const { scan, ports } = await scanner()
  const head = `POST /fuzzyadd HTTP/1.0\r\nFlag: 1\r\nWeight: 10\r\nContent-Length: ${SPAM.length + 1}\r\n\r\n`
  expect(await exchange(ports[0], head + SPAM)).toMatch(/^HTTP\/1.1 400 the body is shorter than its Content-Length/)
  expect(await scan(SPAM)).toMatchObject({ action: 'no action' })
})

test('takes a mail packed with zstd', async () => {
  const { learn, scan } = await scanner()
  await learn(SPAM)
  // One frame with one block that is stored as it is.
  const frame = Buffer.concat([Buffer.from('28b52ffd0058000000', 'hex'), Buffer.from(COPY)])
  frame.writeUIntLE(COPY.length * 8 + 1, 6, 3)
  expect(await scan(frame, { compression: 'zstd' })).toMatchObject({ action: 'reject' })
  expect(await scan(COPY, { compression: 'zstd' })).toMatchObject({ status: 400 })
})

test('asks a sender who is over a rate to try later, and no other', async () => {
  const { scan } = await scanner({ checks: [limit(3), { fuzzy: {} }] })
  const actions = []
  for (const last of [1, 1, 1, 2]) actions.push((await scan(OTHER, { ip: `192.0.2.${last}` })).action)
  expect(actions).toEqual(['no action', 'no action', 'soft reject', 'no action'])
})

test.runIf(isRoot && have('postfix', 'master', 'swaks'))(
  'Postfix rejects an edited copy, marks a doubtful mail and delivers another',
  async () => {
    const { learn, ports } = await scanner({ inputs: [{ milter: { listen: '127.0.0.1:0' } }] })
    const doubtful = mail(prose(3, 50))
    await learn(SPAM)
    await learn(doubtful, '3')
    const receiver = await mailReceiver()
    const { swaks } = await postfix(receiver.port, { smtpd_milters: `inet:127.0.0.1:${ports[1]}` })
    const send = (data) => swaks(['--data', '-'], data)
    expect((await send(COPY)).stdout).toMatch(/554 5\.7\.1 Rejected .*FUZZY_DENIED.*\d\d% like/)
    expect((await send(doubtful)).status).toBe(0)
    await eventually(() => receiver.mails).toHaveLength(1)
    expect((await send(OTHER)).status).toBe(0)
    await eventually(() => receiver.mails.map(({ raw }) => raw.includes('\nX-Spam: Yes\n'))).toEqual([true, false])
  },
)

test('closes and counts a connection that is not a milter', async () => {
  const daemon = await scanner({ inputs: [{ milter: { listen: '127.0.0.1:0' } }] })
  await closeOf((await tcpSender(daemon.ports[1])).end('GET / HTTP/1.1\r\n\r\n'))
  await daemon.shows('stderr', 'is not the milter protocol')
})

test('passes mail when a storage does not answer, and says so', async () => {
  const silent = createSocket('udp4')
  onTestFinished(() => void silent.close())
  await once(silent.bind(0, '127.0.0.1'), 'listening')
  const rules = [{ servers: `127.0.0.1:${silent.address().port}` }]
  const { scan, learn, get } = await scanner({ checks: [{ fuzzy: { timeout: '50ms', rules } }] })
  expect(await scan(SPAM)).toMatchObject({
    action: 'no action',
    messages: { warning: expect.stringContaining('answer') },
  })
  expect((await learn(SPAM)).status).toBeGreaterThanOrEqual(500)
  expect(await get('/metrics')).toMatch(/fuzzy_unanswered_total\{.*\} 1\n/)
})

test('keeps an add that it acknowledged through kill -9', async () => {
  const listen = `127.0.0.1:${await freePort()}`
  const config = { fuzzy_storage: { listen, allow_update: '127.0.0.1' } }
  const storage = await serve(config)
  const client = await scanner({ checks: [{ fuzzy: { rules: [{ servers: listen }] } }] })
  expect(await client.learn(SPAM)).toMatchObject({ success: true })
  await storage.end('SIGKILL')
  await serve(config, { cwd: storage.cwd })
  expect(await client.scan(SPAM)).toMatchObject({ action: 'reject', score: 8.761937 })
})

test('finds what the command learns beside it', async () => {
  const { cwd, scan } = await scanner()
  expect(await scan(COPY)).toMatchObject({ action: 'no action' })
  writeFileSync(join(cwd, 'spam.eml'), SPAM)
  expect(breakwater(['fuzzy', 'add', '-c', 'config.json', '-f', '1', '-w', '10', 'spam.eml'], { cwd }).status).toBe(0)
  await eventually(() => scan(COPY)).toMatchObject({ action: 'reject' })
})

test('answers other mail while it hashes a large one, and reads no more than 64 MiB', async () => {
  const { learn, scan } = await scanner()
  await learn(SPAM)
  let done = false
  const large = scan(multipart([part(prose(1)), file(Buffer.alloc(50 * 2 ** 20, 'x'))])).finally(() => {
    done = true
  })
  let answered = 0
  for (; !done && answered < 100_000; answered++) await scan(OTHER)
  expect(await large).toMatchObject({
    action: 'reject',
    messages: { warning: expect.stringContaining('larger than 64 MiB') },
  })
  expect(answered).toBeGreaterThan(5)
})
