import { expect, test } from 'vitest'
import { importTigase } from './importer.js'

function convert(text) {
  const { config, notes } = importTigase('config.tdsl', Buffer.from(text))
  return { xmpp: JSON.parse(JSON.stringify(config)).checks[0]?.xmpp, notes: notes.join('\n') }
}
const inFilter = (text) => `'sess-man' () {\n  'spam-filter' () {\n    ${text}\n  }\n}\n`

test.each([
  ['return-error = true', { 'return-error': true }],
  ["returnError: 'Yes'", { 'return-error': true }],
  ["'message-same-long-body' () {}", { 'message-same-long-body': {} }],
  [
    "'message-same-long-body' () { 'body-size' = 50, messageNumberLimit = 10L }",
    { 'message-same-long-body': { 'body-size': 50, 'number-limit': 10 } },
  ],
  ["'message-same-long-body' (active: false)", { 'message-same-long-body': false }],
  [
    "beans = [ '-known-spammers', '+presence-subscribe-outgoing' ]",
    { 'known-spammers': false, 'presence-subscribe-outgoing': {} },
  ],
  ["'presence-subcribe' () { 'limit-per-minute' = 7 }", { 'presence-subscribe': { 'limit-per-minute': 7 } }],
  [
    "'known-spammers' { cache-time = (6 + 1) * 24 * 60 - 80\n disable-account = nope }",
    { 'known-spammers': { 'cache-time': 10_000, 'disable-account': false } },
  ],
  ["'known-spammers' { ban-time = 1\n ban-time = env('BAN', '30') }", { 'known-spammers': { 'ban-time': 30 } }],
  [
    "ban-time = 5\n cache-time = 6\n 'known-spammers' { cache-time = 7 }",
    { 'known-spammers': { 'ban-time': 5, 'cache-time': 7 } },
  ],
  ["'known-spammers' { reportedSpammerProbability = 0.25f }", { 'known-spammers': { report_probability: 0.25 } }],
  [
    "'message-same-long-body' { skip-check-rules = [ '/message/x[a=b]' ] }",
    { 'message-same-long-body': { 'skip-check-rules': ['/message/x[a=b]'] } },
  ],
])('converts %s', (text, options) => {
  expect(convert(inFilter(text)).xmpp).toEqual(options)
})

test('reads past a missing quote, and says where it is', () => {
  const { xmpp, notes } = convert(inFilter('return-error = true').replace("man'", 'man'))
  expect(xmpp).toEqual({ 'return-error': true })
  expect(notes).toContain('config.tdsl:1: sess-man: its closing quote is missing')
})

test.each(['--debug=spam', '--debug=server,spam', "debug = [ 'db', 'spam' ]"])('logs drops for %s', (text) => {
  expect(convert(text).xmpp).toEqual({ log_dropped: true })
})

test('takes the domain from a whole file, and names what it leaves out', () => {
  const others =
    "'default-virtual-host' = 'example.org'\ndataSource { default () { uri = 'jdbc:derby:x;create=true' } }\nmuc (class: tigase.muc.MUCComponent) {}\n"
  const { xmpp, notes } = convert(others + inFilter("'dummy-detector' () {}\n retrun-error = true"))
  expect(xmpp).toEqual({ local_domains: ['example.org'] })
  expect(notes).toMatch(/dummy-detector: not carried over; a filter of your own.*did you mean "return-error"/s)
})

test('checks nothing if the processor is off, and refuses a wrong value or file', () => {
  expect(convert("'sess-man' { 'spam-filter' (active: false) {} }").xmpp).toBeUndefined()
  expect(() => convert(inFilter("'known-spammers' { ban-time = soon }"))).toThrow(
    /config.tdsl:3: ban-time: .*not a duration/,
  )
  expect(() => convert('a = 1')).toThrow('no sess-man')
})
