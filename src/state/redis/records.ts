import { hash } from 'node:crypto'
import { type KeyKind, type RedisConnection, Script } from './connection.js'

/** How long the tombstone of a deleted record lasts. A node that is disconnected for longer misses the deletion. */
export const DELETION_SECONDS = 7 * 86_400

export interface Write {
  readonly id: string
  readonly value: string
  /** Writes only if the stored value has this version. `''` means that the key must not exist. */
  readonly over?: string | undefined
  /**
   * Skips the write if the stored value starts with one of these prefixes, unless that value has the version `known`.
   */
  readonly unless?: readonly string[] | undefined
  readonly known?: string | undefined
  readonly seconds?: number | undefined
}

export const versionOf = (value: string | null): string => (value === null ? '' : hash('sha1', value))

const GET = new Script("return redis.call('MGET', unpack(KEYS))")

// The script reads the fields of `Write` by name. Finding the same value counts as success: it is a retry after a lost
// reply.
const PUT = new Script(`
local written = {}
for index, key in ipairs(KEYS) do
  local write, old = cjson.decode(ARGV[index]), redis.call('GET', key)
  local version = old and redis.sha1hex(old) or ''
  local fits, barred = not write.over or write.over == version, false
  for _, start in ipairs(write.unless or {}) do
    barred = barred or (old and version ~= write.known and string.sub(old, 1, #start) == start)
  end
  written[index] = (old == write.value or (fits and not barred)) and 1 or 0
  if written[index] == 1 then
    if write.seconds then redis.call('SET', key, write.value, 'EX', write.seconds) else redis.call('SET', key, write.value) end
  end
end
return written`)

export function getRecords(
  connection: RedisConnection,
  kind: KeyKind,
  ids: readonly string[],
): Promise<(string | null)[]> {
  return connection.each(
    GET,
    ids.map((id) => ({ id, keys: [connection.keyOf(kind, id)], argument: '' })),
  )
}

/** Returns whether each record was written. */
export async function putRecords(
  connection: RedisConnection,
  kind: KeyKind,
  writes: readonly Write[],
): Promise<boolean[]> {
  const items = await connection.slicer.map(writes, ({ id, ...write }) => ({
    id,
    keys: [connection.keyOf(kind, id)],
    argument: JSON.stringify(write),
  }))
  return (await connection.each<number>(PUT, items)).map(Boolean)
}
