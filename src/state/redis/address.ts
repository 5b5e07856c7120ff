export interface RedisAddress {
  /** The address without the user name and the password. */
  readonly name: string
  /** A single server, some nodes of a Cluster, or the Sentinels. */
  readonly hosts: readonly { readonly host: string; readonly port: number }[]
  /** The name by which the Sentinels know the master. */
  readonly master: string | undefined
  readonly db: number
  readonly tls: boolean
  readonly username: string | undefined
  readonly password: string | undefined
}

const ADDRESS = /^(?:redis|valkey)(s?)(\+sentinel)?:\/\/(?:([^:@/]*)(?::(.*))?@)?([^/@?]+)((?:\/[^/?]*)*)$/i
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i

export const isRedisAddress = (text: string): boolean => /^\w[\w+]*:\/\//.test(text)

/** Parses a Redis URL. Errors never quote the text, because it may contain a password. */
export function parseRedisAddress(text: string): RedisAddress {
  const [, secure, sentinel, username, password, list, path = ''] = ADDRESS.exec(text.trim()) ?? []
  if (!list)
    throw new RangeError(
      'must be a folder, redis://HOST:PORT/DB, rediss://… for TLS, or redis+sentinel://HOST:PORT,…/MASTER',
    )
  const hosts = list.split(',').map((each) => {
    const [, bracketed, host = bracketed, port = sentinel ? 26_379 : 6379] = HOST.exec(each.trim()) ?? []
    if (!host || Number(port) < 1 || Number(port) > 65_535)
      throw new RangeError('has a host or a port that is not valid')
    return { host, port: Number(port) }
  })
  const parts = path.split('/').filter(Boolean)
  const master = sentinel && parts.shift()
  if (sentinel && !master)
    throw new RangeError("must end with the master's name, as in redis+sentinel://HOST:26379/mymaster")
  if (!/^\d*$/.test(parts.join('/'))) throw new RangeError("may only have a database's number after the port")
  const decoded = (part: string | undefined): string | undefined =>
    part ? decodeURIComponent(part.replace(/%(?![\da-f]{2})/gi, '%25')) : undefined
  const name = `redis${secure?.toLowerCase()}${sentinel ? '+sentinel' : ''}://${list}${path}`
  return {
    name,
    hosts,
    master,
    db: Number(parts[0] ?? 0),
    tls: secure !== '',
    username: decoded(username),
    password: decoded(password),
  }
}
