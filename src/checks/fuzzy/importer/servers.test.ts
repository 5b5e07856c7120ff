import { expect, test } from 'vitest'
import { importAmong } from '../../../../test/support/rspamd-import.js'

const KEY = 'scw6zcwbzywqc3w5dwawt3ucqdhzn5zqi1835h5nz3qxziw7ahyy'
const importRule = (options) => importAmong({ 'fuzzy_check.conf': `rule "a" { ${options} }` })

test.each(['service=fuzzy+example.com', 'round-robin:service=fuzzy+example.com:10'])(
  'a rule with %s stays remote and read-only, and the user learns how to complete it',
  (servers) => {
    const { fuzzy, notes, yaml } = importRule(`servers = "${servers}"; encryption_key = "${KEY}"; read_only = yes;`)
    expect(fuzzy.rules).toEqual([
      { name: 'a', algorithm: 'siphash', servers: ['replace-me.invalid:11335'], encryption_key: KEY, read_only: true },
    ])
    expect(notes).toContain('Run "dig +short SRV _fuzzy._tcp.example.com", and replace replace-me.invalid:11335')
    expect(yaml).toMatch(/^# Replace replace-me\.invalid:11335 /)
  },
)

test("the SRV record of Rspamd's stock rule becomes its known hosts", () => {
  const { fuzzy, notes } = importRule('servers = "service=fuzzy+rspamd.com";')
  expect(fuzzy.rules[0].servers).toEqual(['fuzzy1.rspamd.com:11335', 'fuzzy2.rspamd.com:11335'])
  expect(notes).toContain('so the rule asks fuzzy1.rspamd.com:11335 and fuzzy2.rspamd.com:11335')
})

test('keeps the servers beside an SRV record, and reports the record', () => {
  const { fuzzy, notes } = importRule('servers = "one.example:11335:10, service=fuzzy+example.com";')
  expect(fuzzy.rules[0].servers).toEqual(['one.example:11335'])
  expect(notes).toContain('_fuzzy._tcp.example.com", and add each host')
})

test('a rule whose only server is a Unix socket does not fall back to the embedded storage', () => {
  const { fuzzy, notes } = importRule('servers = "/run/fuzzy.sock";')
  expect(fuzzy.rules[0].servers).toEqual(['replace-me.invalid:11335'])
  expect(notes).toContain('/run/fuzzy.sock is left out')
})

test.each([
  ['mode = "read_only";', { servers: ['read.example'], read_only: true }, 'write_servers'],
  ['', { servers: ['write.example'] }, 'read_servers'],
])('chooses between read_servers and write_servers for a rule with "%s"', (mode, rule, leftOut) => {
  const { fuzzy, notes } = importRule(`read_servers = "read.example"; write_servers = "write.example"; ${mode}`)
  expect(fuzzy.rules).toEqual([{ name: 'a', algorithm: 'siphash', ...rule }])
  expect(notes).toContain(`${leftOut}: not carried over`)
})
