import { execFile, execFileSync, spawn } from 'node:child_process'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer as createHttpServer } from 'node:http'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished } from 'vitest'
import { endWithTest } from './command.js'
import { findProgram } from './programs.js'

export const eventually = (read, timeout = 30_000) => expect.poll(read, { timeout, interval: 20 })

/** Starts a real program, and ends it with the test. */
export function background(name, args, { wrapper = [], stopWith = 'SIGKILL', ...options } = {}) {
  const [program, ...rest] = [...wrapper, findProgram(name), ...args]
  const child = spawn(program, rest, { stdio: ['ignore', 'pipe', 'pipe'], ...options })
  const seen = { output: '', child }
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      seen.output += chunk
    })
  }
  endWithTest(child, stopWith)
  return seen
}

/** Runs a real program to its end, without blocking the servers of the test. */
export function runProgram(name, args, { input = '', wrapper = [], ...options } = {}) {
  const [program, ...rest] = [...wrapper, name.includes('/') ? name : findProgram(name), ...args]
  return new Promise((resolve) => {
    const child = execFile(program, rest, options, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    )
    child.stdin.on('error', () => undefined).end(input)
  })
}

export function rsyslog(cwd, config, name = 'rsyslog') {
  writeFileSync(join(cwd, `${name}.conf`), `${config.join('\n')}\n`)
  return background('rsyslogd', ['-n', '-f', join(cwd, `${name}.conf`), '-i', join(cwd, `${name}.pid`)])
}

/** Writes NAME.crt and NAME.key: a certificate for 127.0.0.1 that is its own authority. */
export function certificate(cwd, name) {
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`
  execFileSync(findProgram('openssl'), [...args.split(' '), '-keyout', `${name}.key`, '-out', `${name}.crt`], {
    cwd,
    stdio: 'ignore',
  })
}

/** Sends datagrams from one address of the loopback range, or from ::1. */
export async function udpSender(port, from = '127.0.0.1') {
  const [type, to] = from === '::1' ? ['udp6', '::1'] : ['udp4', '127.0.0.1']
  const socket = createSocket(type)
  await once(socket.bind(0, from), 'listening')
  onTestFinished(() => void socket.close())
  return async (...messages) => {
    for (const message of messages) await new Promise((resolve) => socket.send(message, port, to, resolve))
  }
}

export async function tcpSender(port, from = '127.0.0.1') {
  const socket = connect({ port, host: '127.0.0.1', localAddress: from, noDelay: true }).on('error', () => undefined)
  onTestFinished(() => void socket.destroy())
  await once(socket, 'connect')
  return socket.resume()
}

/** Unlike `once`, it also takes a reset, which is how a close arrives when the server had bytes left to read. */
export const closeOf = (socket) => new Promise((resolve) => socket.once('close', resolve))

/** Collects what comes over TCP. */
export async function tcpReceiver(port = 0) {
  const sockets = []
  const receiver = { text: '' }
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => undefined))
    socket.on('data', (chunk) => {
      receiver.text += chunk
    })
  })
  receiver.close = () => {
    server.close()
    for (const socket of sockets) socket.destroy()
  }
  onTestFinished(receiver.close)
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return Object.assign(receiver, { port: server.address().port })
}

/** Answers with each of `statuses` in turn and then with 200, and keeps the requests that it took. */
export async function webReceiver(...statuses) {
  const taken = []
  const server = createHttpServer(async (request, response) => {
    const body = await text(request)
    const status = statuses.shift() ?? 200
    if (status === 200) taken.push({ headers: request.headers, body })
    response.writeHead(status).end()
  })
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}/hook/s3cret`, taken }
}

/** An SMTP server that takes every mail, and keeps it. */
export async function mailReceiver() {
  const mails = []
  const server = createServer((socket) => {
    socket.on('error', () => undefined).write('220 test\r\n')
    let mail = { to: [] }
    // Readline passes on the socket's errors, such as the reset from a client that is killed with a reply unread.
    const lines = createInterface({ input: socket, crlfDelay: Number.POSITIVE_INFINITY }).on('error', () => undefined)
    lines.on('line', (line) => {
      if (mail.raw !== undefined && line !== '.') {
        mail.raw += `${line.replace(/^\./, '')}\n`
        return
      }
      if (line.startsWith('RCPT')) mail.to.push(/<(.*?)>/.exec(line)[1])
      if (line === 'DATA') mail.raw = ''
      if (line === '.') mail = mails.push(mail) && { to: [] }
      socket.write(line === 'DATA' ? '354 go on\r\n' : line === 'QUIT' ? '221 bye\r\n' : '250 ok\r\n')
    })
  })
  onTestFinished(() => void server.close())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: server.address().port, mails }
}
