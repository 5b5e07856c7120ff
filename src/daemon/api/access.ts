import type { IncomingHttpHeaders } from 'node:http'
import { isLoopback } from '../../lib/endpoint.js'
import { HttpError } from '../../lib/route.js'
import { sameSecret } from '../../lib/secret.js'

/**
 * Throws an HttpError unless the request is allowed.
 *
 * A web page can make the operator's browser call a loopback address, and the Origin header reveals this. DNS rebinding
 * to 127.0.0.1 passes the origin check, but then Host has the page's name and the page has no token.
 */
export function checkAccess(
  { host = '', origin, authorization = '' }: IncomingHttpHeaders,
  token: string | undefined,
  open: boolean,
): void {
  const hostname = URL.canParse(`http://${host}`) ? new URL(`http://${host}`).hostname.replace(/^\[|\]$/g, '') : ''
  if (token === undefined && !isLoopback(hostname)) {
    throw new HttpError(403, 'without a token, the Host header must be localhost or a loopback address')
  }
  if (origin !== undefined && origin.replace(/^https?:\/\//, '') !== host)
    throw new HttpError(403, 'requests from another origin are refused')
  if (token === undefined || open) return
  if (!sameSecret(/^bearer +(.*)$/i.exec(authorization)?.[1] ?? '', token)) {
    throw new HttpError(401, 'the token is missing or wrong; send it as Authorization: Bearer TOKEN')
  }
}
