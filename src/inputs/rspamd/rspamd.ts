import { createServer } from 'node:http'
import type { Socket } from 'node:net'
import { isMap } from '../../core/event.js'
import { MailBuffer } from '../../formats/mail/message.js'
import { TimeSlicer } from '../../lib/time-slicer.js'
import type { Input, InputContext } from '../input.js'
import { smtpText } from '../smtp-reply.js'
import { answer, chunksOf, listenTcp } from '../tcp.js'
import { Controller, type HeaderValues } from './controller.js'
import type { RspamdInputOptions } from './options.js'
import { rspamcReply } from './scan-reply.js'

const IDLE_SECONDS = 60
const MAX_HEAD_BYTES = 256 * 1024

/** Serves Rspamd's HTTP routes and, on the same port, the older RSPAMC protocol that Exim uses. */
export function startRspamd(options: RspamdInputOptions, context: InputContext): Promise<Input> {
  const slicer = new TimeSlicer()
  const controller = new Controller(options, context, slicer)
  const http = createServer({ maxHeaderSize: MAX_HEAD_BYTES, requireHostHeader: false }, (request, response) => {
    void controller.route(request).then(({ status, body }) => {
      const text = typeof body === 'string' ? body : JSON.stringify(body)
      const type = typeof body === 'string' ? 'text/plain' : 'application/json'
      // rspamc shows only the status line of an error.
      if (isMap(body) && body.error) response.statusMessage = smtpText(String(body.error))
      response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(text) }).end(text)
    })
  })
  // A client may close its side once the mail is sent.
  Object.assign(http, { httpAllowHalfOpen: true })
  return listenTcp('rspamd', options.listen, IDLE_SECONDS, context, slicer, async (socket) => {
    const start = await readUpTo(socket, /\n/)
    socket.unshift(start)
    if (/^[A-Z_]+ RSPAMC\//.test(start.toString('latin1', 0, 40))) return answerExim(socket, controller, slicer)
    if (start.length === 0) return
    http.emit('connection', socket)
    await new Promise((resolve) => socket.resume().once('close', resolve))
  })
}

/** Reads until the data matches `end`. The result may include bytes past the match. */
async function readUpTo(socket: Socket, end: RegExp): Promise<Buffer> {
  let bytes: Buffer = Buffer.alloc(0)
  for await (const chunk of chunksOf(socket)) {
    bytes = bytes.length > 0 ? Buffer.concat([bytes, chunk]) : chunk
    if (end.test(bytes.toString('latin1', Math.max(0, bytes.length - chunk.length - 3)))) break
    if (bytes.length > MAX_HEAD_BYTES) throw new RangeError(`its headers are longer than ${MAX_HEAD_BYTES} bytes`)
  }
  return bytes
}

async function answerExim(socket: Socket, controller: Controller, slicer: TimeSlicer): Promise<void> {
  const start = await readUpTo(socket, /\n\r?\n/)
  const [head = ''] = /^.*?\n\r?\n/s.exec(start.toString('latin1')) ?? []
  const headers: Record<string, string[]> = Object.create(null)
  for (const [, name = '', value = ''] of head.matchAll(/^([\w-]+):[ \t]*(.*)/gm))
    headers[name.toLowerCase()] = [...(headers[name.toLowerCase()] ?? []).slice(0, 1000), value]
  if (!controller.mayScan(socket.remoteAddress ?? '', headers satisfies HeaderValues)) {
    await answer(socket, 'RSPAMD/1.3 77 EX_NOPERM\r\n')
    throw new Error('it has no password, and is not in secure_ip')
  }
  const length = Number(headers['content-length']?.[0] ?? Number.POSITIVE_INFINITY)
  const mail = new MailBuffer()
  mail.add(start.subarray(head.length))
  if (mail.received < length) {
    for await (const chunk of chunksOf(socket)) {
      if (slicer.sliceIsOver) await slicer.nextSlice()
      mail.add(chunk, true)
      if (mail.received >= length) break
    }
  }
  await answer(socket, rspamcReply(await slicer.run(() => controller.scan(mail.take(), headers))))
}
