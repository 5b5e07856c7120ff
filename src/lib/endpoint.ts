import { isIP } from 'node:net'
import { canonicalAddress } from './address.js'
import { causeOf } from './system-error.js'

export interface Endpoint<Scheme extends string = string> {
  readonly scheme: Scheme
  readonly host: string
  readonly port: number
}

/** Parses `tcp://192.0.2.1:514`, `[::1]:514` or `514`. The defaults are the first of `schemes`, and 127.0.0.1. */
export function parseEndpoint<Scheme extends string>(
  given: string | number,
  schemes: readonly Scheme[],
): Endpoint<Scheme> {
  const match = /^(?:([a-z]+):\/\/)?(?:(?:\[([^\]]+)\]|([\w.-]+)):)?(\d{1,5})\/?$/i.exec(String(given).trim())
  const [, written, v6, name = '127.0.0.1', port] = match ?? []
  const scheme = schemes.find((each) => each === (written?.toLowerCase() ?? schemes[0]))
  const mistyped = v6 === undefined ? /^[\d.]+$/.test(name) && !isIP(name) : isIP(v6) !== 6
  if (!match || mistyped || Number(port) > 65_535) {
    throw new RangeError(
      `"${given}" is not an address and a port; write one like ${schemes[0]}://127.0.0.1:5514 or ${schemes[0]}://[::1]:5514`,
    )
  }
  if (!scheme) throw new RangeError(`"${written}" is not one of ${schemes.join(', ')}`)
  return { scheme, host: v6 ?? name, port: Number(port) }
}

export function formatEndpoint({ scheme, host, port }: Endpoint): string {
  return `${scheme}://${host.includes(':') ? `[${host}]` : host}:${port}`
}

export function isLoopback(host: string): boolean {
  const address = canonicalAddress(host.toLowerCase())
  return address === 'localhost' || address === '::1' || (isIP(address) === 4 && address.startsWith('127.'))
}

export class ListenError extends Error {
  constructor(endpoint: Endpoint, cause: unknown) {
    super(`cannot listen on ${formatEndpoint(endpoint)}: ${causeOf(cause)}`, { cause })
  }
}
