import type { IncomingMessage } from 'node:http'
import { fuzzyKind } from '../../checks/fuzzy/kind.js'
import { type Flag, LearnError } from '../../checks/fuzzy/learner.js'
import { decodeView } from '../../formats/encoding.js'
import { Headers } from '../../formats/mail/headers.js'
import { MailBuffer, MailMessage } from '../../formats/mail/message.js'
import { sameSecret } from '../../lib/secret.js'
import { senderTest } from '../../lib/sender-map.js'
import { messageOf } from '../../lib/text.js'
import type { TimeSlicer } from '../../lib/time-slicer.js'
import { VERSION } from '../../lib/version.js'
import type { InputContext } from '../input.js'
import { smtpActionOf } from '../smtp-reply.js'
import type { RspamdInputOptions } from './options.js'
import { oldScanReply, type ScanReply, scanReply } from './scan-reply.js'
import { decompressMail } from './zstd.js'

export type HeaderValues = Readonly<Record<string, readonly string[] | undefined>>

const LOOPBACK = ['127.0.0.0/8', '::1']

/** Implements the routes of Rspamd's scanner and controller that concern fuzzy hashes. */
export class Controller {
  readonly #options: RspamdInputOptions
  readonly #context: InputContext
  readonly #slicer: TimeSlicer
  readonly #isSecure: (address: string) => boolean
  readonly #actions: Record<string, number> = {}
  #learned = 0

  constructor(options: RspamdInputOptions, context: InputContext, slicer: TimeSlicer) {
    this.#options = options
    this.#context = context
    this.#slicer = slicer
    this.#isSecure = senderTest(options.secure_ip ?? (options.password || options.enable_password ? [] : LOOPBACK))
  }

  mayScan(peer: string, headers: HeaderValues): boolean {
    const { password } = this.#options
    return password === undefined || this.#mayLearn(peer, headers) || sameSecret(headers.password?.[0] ?? '', password)
  }

  async scan(mail: Buffer, headers: HeaderValues): Promise<ScanReply> {
    const start = performance.now()
    const first = (name: string): string | undefined => headers[name]?.[0] && decodeView(headers[name][0])
    const [ip, user, from, helo, queue_id] = ['ip', 'user', 'from', 'helo', 'queue-id'].map(first)
    const rcpt = headers.rcpt?.map((address) => decodeView(address))
    const verdict = await this.#context.ask(new MailMessage(mail, { ip, user, from, helo, queue_id, rcpt }))
    const id = new Headers(mail.subarray(0, 16_384)).raw('message-id')
    const reply = scanReply(verdict, smtpActionOf(verdict, this.#context), id, (performance.now() - start) / 1000)
    this.#actions[reply.action] = (this.#actions[reply.action] ?? 0) + 1
    return reply
  }

  async route(request: IncomingMessage): Promise<{ status: number; body: object | string }> {
    const peer = request.socket.remoteAddress ?? ''
    try {
      return { status: 200, body: await this.#answer(request, peer) }
    } catch (error) {
      const status = error instanceof LearnError ? error.status : 500
      if (status === 401 || status === 400) this.#context.refuse(peer, messageOf(error))
      if (status >= 500) this.#context.warn('request', messageOf(error))
      return { status, body: { error: messageOf(error) } }
    }
  }

  async #answer(request: IncomingMessage, peer: string): Promise<object | string> {
    const [path = '', query] =
      (request.url ?? '').toLowerCase() === '/checkv2' ? ['/checkv2'] : (request.url ?? '').split('?', 2)
    const headers = query ? withParameters(request.headersDistinct, query) : request.headersDistinct
    const require = (allowed: boolean): void => {
      // A web page can make the operator's browser call a loopback address. These headers reveal such requests.
      if (!allowed || headers.origin || headers['sec-fetch-site']) throw new LearnError(401, 'Unauthorized')
    }
    const route = path.toLowerCase()
    if (route === '/ping') return 'pong\r\n'
    if (['/checkv2', '/check', '/symbols', '/scan'].includes(route)) {
      require(this.mayScan(peer, headers))
      const reply = await this.scan(await readMail(request, this.#slicer), headers)
      return route === '/checkv2' ? reply : oldScanReply(reply)
    }
    if (route === '/stat') {
      require(this.mayScan(peer, headers))
      return this.#stat(!this.#mayLearn(peer, headers))
    }
    if (!['/fuzzyadd', '/fuzzydel', '/fuzzydelhash'].includes(route)) throw new LearnError(404, 'Not found')
    require(this.#mayLearn(peer, headers))
    return { success: true, hashes: await this.#learn(route, await readMail(request, this.#slicer), headers) }
  }

  async #learn(route: string, mail: Buffer, headers: HeaderValues): Promise<string[]> {
    const learner = this.#context.findCheck(fuzzyKind)
    const flag: Flag | undefined = Number(headers.flag?.[0]) || headers.symbol?.[0]
    if (flag === undefined) throw new LearnError(404, 'Unknown or missing flag')
    if (!learner) throw new LearnError(404, 'The pipeline has no fuzzy check')
    if (route === '/fuzzydelhash') return learner.deleteHashes(headers.hash ?? [''], flag)
    if (route === '/fuzzydel') return learner.delete(mail, flag)
    const hashes = await learner.add(mail, flag, Number(headers.weight?.[0] ?? 1))
    this.#learned++
    return hashes
  }

  async #stat(read_only: boolean): Promise<object> {
    const actions = this.#actions
    const scanned = Object.values(actions).reduce((sum, count) => sum + count, 0)
    const spam_count = (actions.reject ?? 0) + (actions['add header'] ?? 0)
    const fuzzy_hashes = (await this.#context.findCheck(fuzzyKind)?.count()) ?? {}
    const counts = { scanned, learned: this.#learned, spam_count, ham_count: scanned - spam_count }
    return { version: VERSION, read_only, ...counts, actions, statfiles: [], fuzzy_hashes }
  }

  #mayLearn(peer: string, headers: HeaderValues): boolean {
    // Behind a proxy, the forwarded client addresses must be trusted too.
    const forwarded = ['x-forwarded-for', 'x-real-ip']
      .flatMap((name) => headers[name] ?? [])
      .flatMap((list) => list.split(','))
    if ([peer, ...forwarded].every((address) => this.#isSecure(address.trim()))) return true
    const password = this.#options.enable_password ?? this.#options.password
    return password !== undefined && sameSecret(headers.password?.[0] ?? '', password)
  }
}

/** Rspamd takes a query parameter in place of a header. */
function withParameters(headers: HeaderValues, query: string): HeaderValues {
  const parameters = Array.from(new URLSearchParams(query), ([name, value]) => [name.toLowerCase(), [value]])
  return { ...Object.fromEntries(parameters), ...headers }
}

/** Resolves in a slice that has time left, because the caller goes on to hash the mail. */
async function readMail(request: IncomingMessage, slicer: TimeSlicer): Promise<Buffer> {
  const mail = new MailBuffer()
  // Most mails arrive with their headers, and are complete once the parser has returned. They need no iterator.
  await undefined
  for await (const chunk of request.complete ? [request.read() ?? Buffer.alloc(0)] : request) {
    if (slicer.sliceIsOver) await slicer.nextSlice()
    mail.add(chunk, true)
  }
  if (slicer.sliceIsOver) await slicer.nextSlice()
  const { compression, 'content-encoding': encoding } = request.headers
  return compression === 'zstd' || encoding === 'zstd' ? decompressBody(mail.take(), slicer) : mail.take()
}

/** Decompresses a zstd request body, as `rspamc` 4.x sends it. */
async function decompressBody(compressed: Buffer, slicer: TimeSlicer): Promise<Buffer> {
  try {
    return await slicer.finish(decompressMail(compressed))
  } catch (error) {
    throw new LearnError(400, `the body is not valid zstd: ${messageOf(error)}`)
  }
}
