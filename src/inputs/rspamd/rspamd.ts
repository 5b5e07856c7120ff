import { createServer, type Server } from 'node:http'
import type { Socket } from 'node:net'
import { LearnError } from '../../checks/fuzzy/learner.js'
import { TimeSlicer } from '../../lib/time-slicer.js'
import type { Input, InputContext } from '../input.js'
import { answer, chunksOf, listenTcp, readChunk } from '../tcp.js'
import { Controller } from './controller.js'
import type { RspamdInputOptions } from './options.js'
import { MAX_HEAD_BYTES, parseHeaders, readBody, readUpTo, type SinglePost, singlePostIn } from './request.js'
import { rspamcReply } from './scan-reply.js'

const IDLE_SECONDS = 60

/** Serves Rspamd's HTTP routes and, on the same port, the older RSPAMC protocol that Exim uses. */
export function startRspamd(options: RspamdInputOptions, context: InputContext): Promise<Input> {
  const slicer = new TimeSlicer()
  const controller = new Controller(options, context, slicer)
  const http = httpServer(controller, slicer)
  return listenTcp('rspamd', options.listen, IDLE_SECONDS, context, slicer, async (socket) => {
    const first = await readChunk(socket)
    if (!first) return
    const post = singlePostIn(first)
    if (post) return answerPost(socket, first, post, controller, slicer)
    const start = await readUpTo(socket, first, /\n/)
    if (/^[A-Z_]+ RSPAMC\//.test(start.toString('latin1', 0, 40))) return answerExim(socket, start, controller, slicer)
    socket.unshift(start)
    http.emit('connection', socket)
    await new Promise((resolve) => socket.resume().once('close', resolve))
  })
}

function httpServer(controller: Controller, slicer: TimeSlicer): Server {
  const http = createServer({ maxHeaderSize: MAX_HEAD_BYTES, requireHostHeader: false }, async (request, response) => {
    const { status, reason, type, text } = await controller.route({
      peer: request.socket.remoteAddress ?? '',
      url: request.url ?? '',
      headers: request.headersDistinct,
      read: async () => (await readBody(request, slicer)).bytes,
    })
    response.writeHead(status, reason, { 'content-type': type, 'content-length': Buffer.byteLength(text) }).end(text)
  })
  // A client may close its side once the mail is sent.
  return Object.assign(http, { httpAllowHalfOpen: true })
}

async function answerPost(
  socket: Socket,
  start: Buffer,
  { url, headers, headLength, bodyLength }: SinglePost,
  controller: Controller,
  slicer: TimeSlicer,
): Promise<void> {
  const read = async (): Promise<Buffer> => {
    const { bytes, isWhole } = await readBody(chunksOf(socket), slicer, start.subarray(headLength), bodyLength)
    if (!isWhole) throw new LearnError(400, 'the body is shorter than its Content-Length')
    return bytes
  }
  const { status, reason, type, text } = await controller.route({
    peer: socket.remoteAddress ?? '',
    url,
    headers,
    read,
  })
  const head = `HTTP/1.1 ${status} ${reason}\r\ncontent-type: ${type}\r\ncontent-length: ${Buffer.byteLength(text)}`
  socket.write(`${head}\r\nDate: ${new Date().toUTCString()}\r\nConnection: close\r\n\r\n${text}`)
  // Closing without a shutdown is cheaper, but resets the connection if the client has sent anything that is unread.
  if (socket.bytesRead === headLength + bodyLength && socket.writableLength === 0) socket.destroy()
  else socket.resume()
}

async function answerExim(socket: Socket, first: Buffer, controller: Controller, slicer: TimeSlicer): Promise<void> {
  const start = await readUpTo(socket, first, /\n\r?\n/)
  const head = /^.*?\n\r?\n/s.exec(start.toString('latin1'))?.[0] ?? ''
  const headers = parseHeaders(head)
  if (!controller.mayScan(socket.remoteAddress ?? '', headers)) {
    await answer(socket, 'RSPAMD/1.3 77 EX_NOPERM\r\n')
    throw new Error('it has no password, and is not in secure_ip')
  }
  const declared = headers['content-length']?.[0] ?? ''
  const length = /^\d+$/.test(declared) ? Number(declared) : undefined
  const { bytes } = await readBody(chunksOf(socket), slicer, start.subarray(head.length), length)
  await answer(socket, rspamcReply(await slicer.run(() => controller.scan(bytes, headers))))
}
