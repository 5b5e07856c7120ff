import { readdirSync, readFileSync } from 'node:fs'
import { expect } from 'vitest'
import { PythonPattern } from '../../src/checks/workflow/python/pattern.js'
import { compileTemplate } from '../../src/checks/workflow/python/template.js'
import { LogReader } from '../../src/formats/log/reader.js'
import { TimeReader } from '../../src/formats/time/time-reader.js'
import { Zone } from '../../src/formats/time/zone.js'
import { ConfigError, createGuard, duplicates, fuzzy, preset, xmpp } from '../../src/index.js'
import { formatNetwork, parseNetwork } from '../../src/lib/address.js'
import { ReadError } from '../../src/lib/system-error.js'
import { PRESETS } from '../../src/presets/list.js'
import { file, multipart, part, prose, RECORDED } from '../support/mails.js'
import { fuzz, fuzzRuns, inChunks } from './fuzzer.js'

const CALENDAR = { zone: new Zone('Europe/Berlin'), writtenAt: 1_800_000_000 }

/** A check that throws passes the event, so only its figures tell. */
function judging(checks) {
  const guard = createGuard({ checks })
  let time = 0
  return (data) => {
    time += 100
    const { notices = [] } = guard.check({ source: 'ada@example.org', data, time })
    expect(notices.filter(({ type }) => type === 'check-failed')).toEqual([])
  }
}

fuzz('timestamps', {
  seeds: [
    '2026-01-02T03:04:05.678+01:00\n2026-01-02T03:04:06Z\n2026/01/02 03:04:07',
    'Fri, 02 Jan 2026 03:04:05 GMT\nJan 2, 2026 3:04:05 PM\n02/Jan/2026:03:04:05 +0000',
    'Dec 31 23:59:60\nJan  1 00:00:01\nFeb 29 02:30:00\nFri Jan  2 03:04:05 UTC 2026',
    '13/02/2026 3:04:05 AM\n01/03/2026 03:04:05\n02.03.26 03:04',
    '1767225600.5\n1767225600500\n[  123.456789]\n03:04:05.678\nI0102 03:04:05.678901\n20260102T030405Z',
  ],
  read(bytes) {
    const times = new TimeReader(CALENDAR)
    for (const line of bytes.toString().split('\n', 100)) {
      for (const time of [times.ofLine(line), times.ofValue(line)])
        if (time !== undefined) expect(CALENDAR.zone.format(time)).toMatch(/^\d{4}-/)
    }
  },
  refuses: (error) => error instanceof ConfigError,
})

fuzz('log formats', {
  seeds: [
    readFileSync('examples/shop.log', 'utf8').slice(0, 500),
    '2026-01-02T03:04:05.678Z stdout P one \n2026-01-02T03:04:05.679Z stdout F line\n',
    '{"log":"one ","stream":"stdout","time":"2026-01-02T03:04:05Z"}\n{"log":"line\\n","stream":"stdout","time":"2026-01-02T03:04:05Z"}\n',
    '{"__REALTIME_TIMESTAMP":"1767225600000000","_HOSTNAME":"web1","SYSLOG_IDENTIFIER":["a","b"],"MESSAGE":[104,105]}\n',
    '{"ts":1767225600.5,"service":{"name":"api"},"msg":"hello","n":NaN},\n{"source":"a","data":"b","meta":{},"time":1}\n',
    '192.0.2.1 - ada [03/Mar/2026:10:00:01 +0000] "GET / HTTP/1.1" 401 179 "-" "curl/8"\n',
    '#Fields: date time c-ip\n2026-01-02 03:04:05 192.0.2.1\nlevel=info msg="a \\"b\\""\n\tat Main.run\n',
    Buffer.from('\ufeffMar  3 10:00:01 web1 app: café\r\nmore\r\n', 'utf16le'),
  ],
  read(bytes, below) {
    let delivered = 0
    const sink = {
      record: ({ source, data, meta, message = '' }) =>
        expect([source, data, meta, message].map((each) => typeof each).join()).toBe('string,string,object,string'),
      refused() {},
      oversized() {},
      bytes(_, start, end) {
        delivered += end - start
      },
    }
    const reader = new LogReader('log', { ...CALENDAR, timed: true }, sink)
    for (const chunk of inChunks(bytes, below)) reader.push(chunk)
    reader.end()
    expect(delivered).toBe(bytes.length)
  },
  refuses: (error) => error instanceof ConfigError || (error instanceof ReadError && error.message.includes('UTF-32')),
  share: 2,
})

fuzz('failed logins', {
  seeds: Object.values(PRESETS).flatMap(({ lines }) => lines.flatMap(({ matches }) => matches)),
  read: judging(Object.keys(PRESETS).map((name) => preset(name))),
})

fuzz('mail', {
  seeds: [
    ...RECORDED.messages.slice(0, 12).map(({ message }) => message),
    multipart([
      part(
        `${prose(1, 40)} caf=E9=\nand http://example.com/a?b`,
        'text/plain; charset="iso-8859-1"',
        'Content-Transfer-Encoding: quoted-printable\n',
      ),
      part(
        `<html><style>.a{color:#fff} /* b */</style><p class=a style="font-size:0">${prose(2, 40)}&nbsp;<a href=x>example.org</a><img alt="c">`,
        'text/html',
      ),
      file(
        Buffer.from(`ffd8ffe00002ffc0${'01'.repeat(1100)}`, 'hex'),
        'image/jpeg',
        "inline; filename*=utf-8''a%20b.jpg",
      ),
      part('Subject: =?utf-8?b?Y2Fmw6k=?=\n\ninner', 'message/rfc822'),
    ]),
  ],
  read: judging([fuzzy({ rules: [{}, { algorithm: 'mumhash' }] }), duplicates({ limit: 10_000 })]),
  share: 2,
})

fuzzRuns(
  'mail',
  [
    '§',
    'Subject: §\n\nx',
    'Content-Type: text/plain§\n\nx',
    'Subject: Fwd: a\n\nFrom: a@b§\nSubject: a\n\nhttp://§',
    'From: mailer-daemon\n\nA: §',
    'Content-Type: text/calendar\n\nSUMMARY;§',
    'Authentication-Results: a; §\nFrom: a@b\n\nx',
    ...['§', '<p §>x', '<a href="http://§">x', '<p style="§">x', '<style>§</style>x'].map(
      (html) => `Content-Type: text/html\n\n${html}`,
    ),
  ],
  judging([
    fuzzy({ rules: [{}, { algorithm: 'mumhash' }], trusted_authserv_ids: ['a'] }),
    duplicates({ limit: 10_000 }),
  ]),
)

const FIELD_MAILS = readdirSync('test/cases/mail').map((name) => readFileSync(`test/cases/mail/${name}`))
const knowing = fuzzy()
for (const mail of FIELD_MAILS) await knowing.add(mail, 1, 10).catch(() => undefined)

fuzz('mail that is like a learned one', {
  seeds: FIELD_MAILS.map((mail) => mail.toString('latin1')),
  read: judging([knowing]),
})

fuzz('stanzas', {
  seeds: [
    `<message to='b@example.org/x' type='chat'><body>${prose(3, 20)}&amp;<![CDATA[x]]></body><encrypted xmlns='urn:xmpp:omemo:2'/></message>`,
    "<message from='room@muc.example/n' type='groupchat'><x xmlns='http://jabber.org/protocol/muc#user'><invite from='c@xn--bcher-kva.example'/></x></message>",
    "<presence type='subscribe' to='b@example.org'><status>hello</status></presence>",
    "<iq type='set'><block xmlns='urn:xmpp:blocking'><item jid='c@example.net'><r:report xmlns:r='urn:xmpp:reporting:1'/></item></block></iq>",
  ],
  read: judging([duplicates({ limit: 10_000 }), xmpp({ local_domains: 'example.org' })]),
})

fuzz("Python's patterns", {
  seeds: [
    '^(?P<user>\\w+) from ([\\d.]{7,15})$',
    '(?i)(a|b+?)*\\1(?<!c)(?=d)[^\\s\\]x-z]',
    '(?x) (a)? (?(1)b|c) (?>d{2,}) (?:e{3}){4} \\x41\\b',
  ],
  read(bytes) {
    const pattern = new PythonPattern(bytes.toString())
    expect([undefined, pattern.groups + 1]).toContain(pattern.search(`ada from 192.0.2.1 ${'ab'.repeat(50)}`)?.length)
  },
  refuses: ({ message }) => /^not a valid pattern|^the pattern (is too large|was stopped)/.test(message),
  share: 2,
})

fuzz("Python's format strings", {
  seeds: [
    '{user!r} failed {n:>3} times {{a}}',
    '{n:+#010,.2f} {n:x} {n:c} {big:.3g} {big:c} {half:c} {half:%} {user:*^9.2} {half:e}',
  ],
  read(bytes) {
    const fields = { user: 'ada', n: 65, big: 1e300, half: -0.5 }
    expect(compileTemplate(bytes.toString())((name) => fields[name] ?? null)).toBeTypeOf('string')
  },
  refuses: (error) => error instanceof SyntaxError,
})

fuzz('addresses', {
  seeds: [
    '192.0.2.7',
    '192.0.2.0/24',
    '2001:db8::1:0/112',
    '::ffff:192.0.2.7/120',
    'fe80::1%eth0',
    '1:2:3:4:5:6:1.2.3.4',
  ],
  read(bytes) {
    const network = parseNetwork(bytes.toString())
    if (network) expect(parseNetwork(formatNetwork(network))).toEqual(network)
  },
})
