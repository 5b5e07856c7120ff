import type { BlockFile, Entry } from '../../../importing/block-file.js'
import { split, wordsOf } from './entries.js'

/** Stands for servers that we cannot name. No host can have this name, so the rule stays remote and asks no stranger. */
export const PLACEHOLDER_SERVER = 'replace-me.invalid:11335'

/** Rspamd's stock config names these hosts as the alternative to its SRV record. */
const KNOWN_RECORDS = new Map([['_fuzzy._tcp.rspamd.com', ['fuzzy1.rspamd.com:11335', 'fuzzy2.rspamd.com:11335']]])

export const SERVER_KEYS = ['servers', 'read_servers', 'write_servers', 'read_encryption_key', 'write_encryption_key']

/** Converts a rule's entries with `SERVER_KEYS` to our one list of servers, and to the key that goes with that list. */
export function convertServers(
  file: BlockFile,
  entries: readonly Entry[],
  readOnly: boolean,
): { servers?: string[]; encryption_key?: unknown } {
  const withKey = (key: string): Entry[] => split(entries, key)[0]
  // A rule that learns must ask the servers that it writes to.
  const [side, otherSide] = readOnly ? ['read', 'write'] : ['write', 'read']
  const chosen = ['servers', `${side}_servers`, `${otherSide}_servers`].find((key) => withKey(key).length > 0)
  const keyEntry = withKey(`${side}_encryption_key`).at(-1) ?? withKey(`${otherSide}_encryption_key`).at(-1)
  for (const entry of entries.filter((each) => each.key !== chosen && each !== keyEntry))
    file.note(entry, 'not carried over, as a rule checks and learns through one list of servers with one key')
  const servers = chosen && serversOf(file, withKey(chosen))
  return { ...(servers && { servers }), ...(keyEntry && { encryption_key: keyEntry.value }) }
}

function serversOf(file: BlockFile, entries: readonly Entry[]): string[] {
  const servers: string[] = []
  const unknown: [Entry, record: string][] = []
  for (const entry of entries) {
    for (const word of wordsOf(entry)) {
      const server = word.replace(/^(round-robin|master-slave|random|hash|sequential):/, '')
      const record = srvRecordOf(server)
      const known = record && KNOWN_RECORDS.get(record)
      if (known) {
        file.note(entry, `we do not look up the SRV record ${record}, so the rule asks ${known.join(' and ')}`)
        servers.push(...known)
      } else if (record) unknown.push([entry, record])
      else if (/^[/$]/.test(server)) file.note(entry, `${server} is left out; write that server as HOST:PORT`)
      // The third field is the server's priority.
      else if (server !== '') servers.push(server.replace(/(:\d+):\d+$/, '$1'))
    }
  }
  const remedy =
    servers.length > 0
      ? 'add each host that it prints to "servers", as HOST:PORT'
      : `replace ${PLACEHOLDER_SERVER} with each host that it prints, as HOST:PORT. Until then, this rule matches no mail`
  for (const [entry, record] of unknown)
    file.note(entry, `we do not look up SRV records. Run "dig +short SRV ${record}", and ${remedy}`)
  if (servers.length > 0) return [...new Set(servers)]
  if (unknown.length === 0 && entries[0])
    file.note(entries[0], `names no server that we can use. Replace ${PLACEHOLDER_SERVER} with one, as HOST:PORT`)
  return [PLACEHOLDER_SERVER]
}

/** Returns the DNS name that `service=NAME+DOMAIN[:PRIORITY]` stands for. */
function srvRecordOf(server: string): string | undefined {
  const [, service, domain] = /^service=([\w-]+)\+([\w.-]+?)\.?(?::\d+)*$/.exec(server.toLowerCase()) ?? []
  return domain && `_${service}._tcp.${domain}`
}
