import { fuzzyKind } from '../../checks/fuzzy/kind.js'
import { type Flag, LearnError } from '../../checks/fuzzy/learner.js'
import { decodeView } from '../../formats/encoding.js'
import { Headers } from '../../formats/mail/headers.js'
import { MailMessage } from '../../formats/mail/message.js'
import { sameSecret } from '../../lib/secret.js'
import { senderTest } from '../../lib/sender-map.js'
import { messageOf } from '../../lib/text.js'
import type { TimeSlicer } from '../../lib/time-slicer.js'
import { VERSION } from '../../lib/version.js'
import type { InputContext } from '../input.js'
import { smtpActionOf, smtpText } from '../smtp-reply.js'
import type { RspamdInputOptions } from './options.js'
import type { HeaderValues } from './request.js'
import { oldScanReply, type ScanReply, scanReply } from './scan-reply.js'
import { decompressMail } from './zstd.js'

export interface Request {
  readonly peer: string
  readonly url: string
  readonly headers: HeaderValues
  /** Reads the body. It is not called for a request that is refused. */
  read(): Promise<Buffer>
}

export interface Response {
  readonly status: number
  readonly reason: string
  readonly type: string
  readonly text: string
}

const LOOPBACK = ['127.0.0.0/8', '::1']
const JSON_TYPE = 'application/json'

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
    const envelope = {
      ip: first('ip'),
      user: first('user'),
      from: first('from'),
      helo: first('helo'),
      queue_id: first('queue-id'),
      rcpt: headers.rcpt?.map((address) => decodeView(address)),
    }
    const verdict = await this.#context.ask(new MailMessage(mail, envelope))
    const id = new Headers(mail.subarray(0, 16_384)).raw('message-id')
    const reply = scanReply(verdict, smtpActionOf(verdict, this.#context), id, (performance.now() - start) / 1000)
    this.#actions[reply.action] = (this.#actions[reply.action] ?? 0) + 1
    return reply
  }

  async route(request: Request): Promise<Response> {
    try {
      const body = await this.#answer(request)
      return typeof body === 'string'
        ? { status: 200, reason: 'OK', type: 'text/plain', text: body }
        : { status: 200, reason: 'OK', type: JSON_TYPE, text: JSON.stringify(body) }
    } catch (failure) {
      const status = failure instanceof LearnError ? failure.status : 500
      const error = messageOf(failure)
      if (status === 401 || status === 400) this.#context.refuse(request.peer, error)
      if (status >= 500) this.#context.warn('request', error)
      // rspamc shows only the status line of an error.
      return { status, reason: smtpText(error), type: JSON_TYPE, text: JSON.stringify({ error }) }
    }
  }

  async #answer(request: Request): Promise<object | string> {
    const { peer, url } = request
    const [path = '', query] = url.split('?', 2)
    const headers = query ? withParameters(request.headers, query) : request.headers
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
async function readMail({ read, headers }: Request, slicer: TimeSlicer): Promise<Buffer> {
  const body = await read()
  if (slicer.sliceIsOver) await slicer.nextSlice()
  const isCompressed = headers.compression?.[0] === 'zstd' || headers['content-encoding']?.[0] === 'zstd'
  return isCompressed ? decompressBody(body, slicer) : body
}

/** Decompresses a zstd request body, as `rspamc` 4.x sends it. */
async function decompressBody(compressed: Buffer, slicer: TimeSlicer): Promise<Buffer> {
  try {
    return await slicer.finish(decompressMail(compressed))
  } catch (error) {
    throw new LearnError(400, `the body is not valid zstd: ${messageOf(error)}`)
  }
}
