import type { AddressInfo } from 'node:net'
import { fastify } from 'fastify'
import { decodeFile } from '../../formats/encoding.js'
import { type Endpoint, formatEndpoint, ListenError } from '../../lib/endpoint.js'
import { InFlight } from '../../lib/in-flight.js'
import { ConfigError } from '../../lib/problem.js'
import { HttpError } from '../../lib/route.js'
import { hasLongArray, parseInSlices, stringifyInSlices } from '../../lib/sliced-json.js'
import { messageOf } from '../../lib/text.js'
import { waitAtMost } from '../../lib/wait.js'
import type { Daemon } from '../daemon.js'
import { Conflict } from '../global-guard.js'
import type { Log } from '../log.js'
import { checkAccess } from './access.js'
import { PAGE_FILES, servePage } from './page.js'
import { routesOf } from './routes.js'

const MAX_BODY_BYTES = 8 * 1024 * 1024
const MAX_CONNECTIONS = 1024
const REQUEST_MILLISECONDS = 30_000
const IDLE_MILLISECONDS = 60_000
/** At shutdown, how long to wait for the answers that are being written. */
const SHUTDOWN_MILLISECONDS = 3000
/** A smaller body is read at once, even if other requests have used up the current time slice. */
const SMALL_BODY_BYTES = 16 * 1024

const ERROR_MESSAGES: Readonly<Record<string, string>> = {
  FST_ERR_CTP_INVALID_MEDIA_TYPE: 'send the body with Content-Type: application/json',
  FST_ERR_CTP_BODY_TOO_LARGE: `the body is larger than the limit of ${MAX_BODY_BYTES / 2 ** 20} MiB`,
}

export interface Api {
  readonly url: string
  close(): Promise<void>
}

export async function serveApi(daemon: Daemon, listen: Endpoint, log: Log): Promise<Api> {
  const routes = routesOf(daemon.plan.components)
  const { slicer } = daemon
  const answers = new InFlight()
  let closing = false
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_MILLISECONDS,
    connectionTimeout: IDLE_MILLISECONDS,
    keepAliveTimeout: IDLE_MILLISECONDS,
    forceCloseConnections: true,
  })
  app.server.maxConnections = MAX_CONNECTIONS

  // Accept only JSON, because a web page can send other content types across origins without a CORS preflight.
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('application/json', { parseAs: 'buffer' }, async (_: unknown, body: Buffer) => {
    if (body.length > SMALL_BODY_BYTES && slicer.sliceIsOver) await slicer.nextSlice()
    try {
      return body.length === 0 ? undefined : await parseInSlices(decodeFile(body), slicer)
    } catch (error) {
      throw new HttpError(400, `the body is not valid JSON: ${messageOf(error)}`)
    }
  })

  app.addHook('onRequest', async (request, reply) => {
    reply.header('x-content-type-options', 'nosniff').header('cache-control', 'no-store')
    const { url = '' } = request.routeOptions
    const open = PAGE_FILES.has(url) || routes.some((route) => route.open && route.path === url)
    checkAccess(request.headers, daemon.plan.api.token, open)
  })

  for (const { method, path, result, answer } of routes) {
    // A parameter at the end of a path may contain slashes, as networks and source names do.
    const url = path.replace(/\{\w+\}$/, '*').replace(/\{\w+\}/, ':name')
    app[method](url, async ({ params, query, body, ip }, reply) => {
      if (closing) throw new HttpError(503, 'the daemon is stopping')
      if (!reply.raw.closed) reply.raw.once('close', answers.begin())
      const value = await answer(daemon, {
        parameter: Object.values(params as Record<string, string>)[0] ?? '',
        query: Object.fromEntries(Object.entries(query as object).map(([name, given]) => [name, String(given)])),
        body,
        client: ip,
      })
      if (!result) return reply.type('text/plain; version=0.0.4; charset=utf-8').send(value)
      if (!hasLongArray(value)) return value
      const json = await stringifyInSlices(value, slicer)
      return reply.type('application/json; charset=utf-8').send(json)
    })
  }

  servePage(app)

  app.setNotFoundHandler(() => {
    throw new HttpError(404, 'there is no such route; /openapi.json lists them')
  })
  app.setErrorHandler((error: Error & { statusCode?: number; code?: string }, _, reply) => {
    const status = error instanceof ConfigError ? 400 : error instanceof Conflict ? 409 : (error.statusCode ?? 500)
    if (status === 500) log.warn(`a request failed: ${error.stack}`, 'api')
    if (status === 401) reply.header('www-authenticate', 'Bearer')
    if (status === 503) reply.header('retry-after', '1')
    return reply.status(status).send({ error: ERROR_MESSAGES[error.code ?? ''] ?? error.message })
  })

  await app.listen({ host: listen.host, port: listen.port }).catch((error: unknown) => {
    throw new ListenError(listen, error)
  })
  return {
    url: formatEndpoint({ ...listen, port: (app.server.address() as AddressInfo).port }),
    async close() {
      closing = true
      // A client whose events were judged must get its verdicts, or it would send them again.
      await waitAtMost(SHUTDOWN_MILLISECONDS, answers.finished())
      await app.close()
    },
  }
}
