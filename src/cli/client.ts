import { text } from 'node:stream/consumers'
import { formatEndpoint } from '../lib/endpoint.js'
import { ConfigError } from '../lib/problem.js'
import { causeOf } from '../lib/system-error.js'
import { send } from '../outputs/http-sink.js'
import { type ClientFlags, DEFAULT_URL } from './flags.js'
import { readConfig } from './read-config.js'

/** Calls the API of a running daemon. */
export async function callDaemon<Result>(
  flags: ClientFlags,
  method: string,
  path: string,
  body?: object,
): Promise<Result> {
  const { base, token } = await daemonOf(flags)
  const headers = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body && { 'content-type': 'application/json' }),
  }
  // The path is passed separately, because URL parsing would treat a source named ".." as the parent directory.
  const options = { method, headers, path: `${base.pathname.replace(/\/$/, '')}${path}` }
  const response = await send(base, options, body && JSON.stringify(body)).catch((error: unknown) => {
    throw new Error(
      `cannot reach the daemon at ${base.origin}: ${causeOf(error)}. Is it running? Name another with --url or -c CONFIG`,
    )
  })
  const answer = parsed(await text(response))
  if (!answer) throw new Error(`what answers at ${base.origin} is not a Breakwater daemon`)
  if (response.statusCode === 200) return answer as Result
  if (response.statusCode === 401)
    throw new Error('the token is missing or wrong; set BREAKWATER_TOKEN, or name the config with -c CONFIG')
  throw new (response.statusCode === 400 ? ConfigError : Error)(String(answer.error))
}

function parsed(body: string): { readonly error?: unknown } | undefined {
  try {
    return JSON.parse(body)
  } catch {
    return undefined
  }
}

async function daemonOf({ url, config }: ClientFlags): Promise<{ base: URL; token: string | undefined }> {
  const { BREAKWATER_URL, BREAKWATER_TOKEN } = process.env
  const loaded = config === undefined ? undefined : await readConfig(config)
  const http = loaded?.lookUp((all) => ({
    http: all.http && { listen: all.http.listen, token: BREAKWATER_TOKEN || all.http.token },
  })).http
  const anyAddress = new Map([
    ['0.0.0.0', '127.0.0.1'],
    ['::', '::1'],
  ])
  const configured =
    http && formatEndpoint({ ...http.listen, host: anyAddress.get(http.listen.host) ?? http.listen.host })
  const given = url ?? configured ?? (BREAKWATER_URL || DEFAULT_URL)
  const full = /^https?:\/\//.test(given) ? given : `http://${given}`
  if (!URL.canParse(full)) throw new ConfigError(`"${given}" is not an address; write one like ${DEFAULT_URL}`)
  return { base: new URL(full), token: BREAKWATER_TOKEN || http?.token }
}
