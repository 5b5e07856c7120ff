import { expect, test } from 'vitest'
import { importRspamd } from './importer.js'

const convert = (text) => JSON.parse(JSON.stringify(importRspamd('rspamd.conf', Buffer.from(text))))

const RULE = `fuzzy_check {
  timeout = 3s;
  rule {
    # Either answers.
    servers = "one.example:11335";
    servers = "two.example:11335";
    mime_types = "application/pdf";
    skip_unknown = yes;
    fuzzy_key = "secret";
    fuzzy_map = { SPAM { max_score = 20.0; flag = 1 } }
  }
}`

test('converts a rule, with the algorithm that Rspamd would use', () => {
  expect(convert(RULE).config.checks[0].fuzzy.rules).toEqual([
    {
      algorithm: 'siphash',
      servers: ['one.example:11335', 'two.example:11335'],
      mime_types: ['application/pdf'],
      skip_unknown: true,
      fuzzy_key: 'secret',
      fuzzy_map: { SPAM: { max_score: 20, flag: 1 } },
    },
  ])
})

test.each([
  ['CRLF', Buffer.from(RULE.replaceAll('\n', '\r\n'))],
  ['UTF-16', Buffer.from(`\ufeff${RULE}`, 'utf16le')],
  ['colons and commas', RULE.replaceAll(' = ', ': ').replaceAll(';', ',')],
])('gives the same for %s', (_, text) => {
  expect(convert(text).config).toEqual(convert(RULE).config)
})

test('reads past a typo and a missing brace, and tells of both', () => {
  const { config, notes } = convert(`metric { symbol { name = "SPAM"; weght = "7.0"; } }\n${RULE.slice(0, -1)}`)
  expect(config.checks[0].fuzzy.weights).toEqual({ SPAM: 7 })
  expect(notes.join('\n')).toMatch(/:2: this block is never closed.*:1: weght: read as "weight"/s)
})

test('converts workers and actions', () => {
  const { config } = convert(`${RULE}
    actions { reject = 15; }
    worker "fuzzy" { bind_socket = "127.0.0.1:11335"; allow_update = ["10.0.0.0/8"]; expire = 30d; }
    worker "controller" { bind_socket = "127.0.0.1:11334"; enable_password = "open"; }`)
  expect(config).toMatchObject({
    fuzzy_storage: { listen: '127.0.0.1:11335', allow_update: ['10.0.0.0/8'], expire: '30d' },
    inputs: [{ rspamd: { listen: '127.0.0.1:11334', enable_password: 'open' } }],
    checks: [{ fuzzy: { actions: { reject: 15, add_header: null } } }],
  })
})

test('refuses a file that is about something else', () => {
  expect(() => convert('logging { level = "info"; }')).toThrow('no rule of fuzzy_check')
})
