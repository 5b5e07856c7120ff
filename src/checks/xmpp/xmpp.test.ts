import { describe, expect, test } from 'vitest'
import dummyDetector from '../../../examples/dummy-detector.js'
import { edited, prose } from '../../../test/support/mails.js'
import { createGuard, duplicates, fuzzy, manualClock, xmpp } from '../../index.js'

const LONG = prose(1, 30)
const [EVE, REMOTE] = ['eve@example.org', 'eve@example.net']
const chat = (body = 'hi', { to = 'ada@example.org', type = 'chat', from = '', more = '' } = {}) =>
  `<message to='${to}' type='${type}' ${from && `from='${from}'`}><body>${body}</body>${more}</message>`
const SUBSCRIBE = "<presence to='ada@example.org' type='subscribe'/>"
const BAD_ERROR = chat('hi', { type: 'error' })
const ONCE = { 'message-same-long-body': { 'number-limit': 1 } }
const report = (jid, version = 1) =>
  `<iq type='set'><block xmlns='urn:xmpp:blocking'><item jid='${jid}'><report xmlns='urn:xmpp:reporting:${version}'/></item></block></iq>`

function server(options = {}, ...others) {
  const clock = manualClock(1_000_000)
  const check = xmpp({ local_domains: 'example.org', ...options })
  const guard = createGuard({ checks: [check, ...others], clock })
  const send = (source, data, meta) => guard.check({ source, data, meta })
  const actions = (count, source, data, meta) =>
    Array.from({ length: count }, () => send(source, data, meta).action).join(' ')
  return { clock, check, guard, send, actions }
}

test('the dummy detector blocks at once, and is sure of the sender at the fifth message', () => {
  const { send, guard } = server({ filters: [dummyDetector] })
  const verdicts = Array.from({ length: 5 }, () => send(EVE, chat('a dummy')))
  expect(
    verdicts.map(({ rule, xmpp_action, notices = [] }) =>
      [rule, xmpp_action, ...notices.map(({ type }) => type)].join(' '),
    ),
  ).toEqual([
    'dummy-detector close banned',
    ...Array(3).fill('dummy-detector close'),
    'dummy-detector disable sure-spammer account-disabled',
  ])
  expect(guard.spammers()).toMatchObject([{ source: EVE, local: true, count: 5, probability: 1, disabled: true }])
  expect(guard.stats().checks[0].filters['dummy-detector']).toMatchObject({ filtered: 5, spam: 5 })
})

test('an account stays disabled until it is unbanned, and a remote sender is only banned', () => {
  const { send, guard, clock } = server()
  for (const source of [EVE, REMOTE]) send(source, BAD_ERROR)
  clock.advance('30d')
  expect([send(EVE, chat()).xmpp_action, send(REMOTE, chat()).action]).toEqual(['disable', 'pass'])
  expect(guard.unban('EVE@example.org/phone')).toBe(true)
  expect(send(EVE, chat())).toMatchObject({
    action: 'pass',
    notices: [{ type: 'account-enabled' }, { type: 'unbanned', dropped: 2 }],
  })
})

test.each([
  [{}, '7d', 'disable'],
  [{}, '7d1s', 'close'],
  [{ 'cache-time': 60 }, '61m', 'close'],
  [{ 'disable-account': false }, '1h', 'close'],
  [{ 'disable-account': false, close_connection: false }, '1h', undefined],
])('under %j, a second hit after %s leads to %s', (known, pause, action) => {
  const { send, clock } = server({ 'known-spammers': known, 'presence-subscribe': { 'limit-per-minute': 0 } })
  send(EVE, SUBSCRIBE)
  clock.advance(pause)
  expect(send(EVE, SUBSCRIBE).xmpp_action).toBe(action)
})

test('each hit adds ban time up to the cap, and innocent stanzas add none', () => {
  const { actions, guard } = server({ 'known-spammers': { 'ban-time': 10, 'max-ban-time': '25m' } })
  const left = () => guard.bans()[0].until - 1_000_000
  actions(2, REMOTE, BAD_ERROR)
  expect([actions(2, REMOTE, chat()), left()]).toEqual(['drop drop', 1200])
  actions(2, REMOTE, BAD_ERROR)
  expect(left()).toBe(1500)
})

test('a ban holds for every spelling of the authenticated sender, and for nobody else', () => {
  const { send } = server()
  send('ève*@bücher.example/x', chat('hi', { type: 'error', from: 'ada@example.net' }))
  const same = ['ÈVE*@Bücher.Example.', 'e\u0300ve*@xn--bcher-kva.example/y', 'èｖｅ*@bücher。example']
  expect(same.map((source) => send(source, chat()).action)).toEqual(['drop', 'drop', 'drop'])
  expect(['ada@example.net', 'èvelyn@bücher.example'].map((source) => send(source, chat()).action)).toEqual([
    'pass',
    'pass',
  ])
})

test('a banned user may go offline, talk to its server and be written to', () => {
  const { send } = server({ 'known-spammers': { 'disable-account': false } })
  send(EVE, BAD_ERROR)
  const own = [
    "<presence to='a@b' type='unavailable'/>",
    "<iq type='get'/>",
    "<iq type='get' to='example.org'/>",
    "<iq type='set' to='a@b/c'/>",
  ]
  expect(own.map((data) => send(EVE, data).action)).toEqual(['pass', 'pass', 'pass', 'drop'])
  expect(send('a@b', chat('hi', { to: EVE })).action).toBe('pass')
  const both = server({ 'known-spammers': { block_incoming: true } })
  both.send(EVE, BAD_ERROR)
  expect(both.send('a@b', chat('hi', { to: EVE })).reason).toBe('the recipient is banned')
})

test('a request that is exactly a minute old still counts, and so do refused ones', () => {
  const { actions, clock } = server({ 'known-spammers': false, 'presence-subcribe': { 'limit-per-minute': 2 } })
  actions(2, REMOTE, SUBSCRIBE)
  clock.advance(60)
  expect(actions(1, REMOTE, SUBSCRIBE)).toBe('drop')
  clock.advance(0.001)
  expect(actions(2, REMOTE, SUBSCRIBE)).toBe('pass drop')
})

test('bodies are counted as text, in a bounded table, and for a lifetime if one is set', () => {
  const { send, clock, guard } = server({
    'known-spammers': false,
    'message-same-long-body': { 'number-limit': 1, 'counter-size-limit': 4, lifetime: 5 },
  })
  const spellings = [
    chat(`${LONG}&amp;`),
    chat(`<![CDATA[${LONG}]]>&#38;`),
    `<c:message xmlns:c='jabber:client'><c:body>${LONG}&amp;</c:body></c:message>`,
  ]
  expect(spellings.map((data) => send(REMOTE, data).action)).toEqual(['pass', 'drop', 'drop'])
  clock.advance(301)
  expect(send(REMOTE, spellings[0]).action).toBe('pass')
  for (let seed = 2; seed < 50; seed++) send(REMOTE, chat(prose(seed)))
  expect(guard.stats().checks[0].filter_details['message-same-long-body'].cache_size).toBeLessThanOrEqual(4)
})

test.each([
  ['message-same-long-body', chat(LONG)],
  ['message-error-ensure-error-child', BAD_ERROR],
  ['muc-message-ensure-to-full-jid', chat('hi', { type: 'groupchat' })],
  ['presence-subscribe', SUBSCRIBE],
])('%s can be switched off', (id, data) => {
  const { actions, send } = server()
  actions(20, REMOTE, data)
  expect(send(REMOTE, data).rule).toBe(id)
  for (const off of [false, { active: false }])
    expect(server({ [id]: off }).actions(30, REMOTE, data)).not.toContain('drop')
})

test('returns an error for a drop, never for an error or a result, and logs it', () => {
  const { send } = server({ 'return-error': true, log_dropped: true })
  expect(send(REMOTE, BAD_ERROR).bounce).toBeUndefined()
  expect(send(REMOTE, "<iq type='result' to='a@b'/>").bounce).toBeUndefined()
  expect(send(REMOTE, chat())).toMatchObject({
    xmpp_action: 'bounce',
    notices: [{ type: 'log', message: `known-spammers dropped, with an error: ${chat()}` }],
  })
})

test('reports count once for each local user, ban from the fifth, and disable nobody', () => {
  const { send, actions, guard } = server()
  actions(9, 'u0@example.org', report(EVE))
  send('far@example.net', report(EVE))
  for (const user of [1, 2, 3]) send(`u${user}@example.org`, report('Eve@example.org/x', 0))
  expect(send(EVE, chat()).action).toBe('pass')
  for (const user of [4, 5, 6, 7, 8, 9]) send(`u${user}@example.org`, report(EVE))
  expect(send(EVE, chat()).reason).toContain('reported by 5 users')
  expect(guard.spammers()).toMatchObject([{ reporters: 10, probability: 1, disabled: false }])
})

test('lists the spammers once a period', () => {
  const { send, guard, clock } = server({
    'known-spammers': { 'print-spammers': true, 'print-spammers-frequency': 60 },
  })
  send(REMOTE, BAD_ERROR)
  clock.advance('1h')
  expect(guard.tick().filter(({ type }) => type === 'spammers')).toMatchObject([
    { count: 1, spammers: [{ source: REMOTE, banned: false }] },
  ])
})

test.each([
  ['<message>', 'unclosed tag'],
  ['<message/><message/>', 'only one root'],
  ['<!DOCTYPE message><message/>', 'no DTD'],
  ['<!DOCTYPE m [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><message>&b;</message>', 'no DTD'],
  ['<message>&nbsp;</message>', 'undefined entity'],
  ['', 'root element'],
  ['<html/>', 'no message, presence or iq'],
  [`<message>${'<a>'.repeat(100)}${'</a>'.repeat(100)}</message>`, 'more than 100 deep'],
  [chat('x'.repeat(2 ** 20)), 'longer than'],
])('refuses and counts bad input, and bans nobody for it: %#', (data, cause) => {
  const { send, guard } = server()
  expect(send(EVE, data)).toMatchObject({ action: 'drop', rule: 'malformed', reason: expect.stringContaining(cause) })
  expect([send(EVE, chat()).action, guard.stats().checks[0].refused]).toEqual(['pass', 1])
})

test('a filter that throws is reported, and switches off no other', () => {
  const broken = { id: 'broken', isSpam: () => JSON.parse('{') }
  const { send } = server({ filters: [broken, dummyDetector] })
  expect(send(REMOTE, chat())).toMatchObject({
    action: 'pass',
    notices: [{ reason: expect.stringContaining('the filter broken failed') }],
  })
  expect([send(REMOTE, chat('dummy')).rule, send(REMOTE, chat()).rule]).toEqual(['dummy-detector', 'known-spammers'])
  expect(() => xmpp({ filters: [{ ...broken, probability: 2 }] })).toThrow('from 0 to 1')
})

test('counts and bans survive a save', () => {
  const [old, next] = [server(ONCE), server(ONCE)]
  old.send(REMOTE, chat(LONG))
  old.actions(6, 'pest@example.net', SUBSCRIBE)
  for (const saved of JSON.parse(JSON.stringify([...old.check.save()]))) next.check.restore(saved)
  expect(next.guard.bans()).toEqual(old.guard.bans())
  expect([next.send('a@b', chat(LONG)).rule, next.send('pest@example.net', SUBSCRIBE).rule]).toEqual([
    'message-same-long-body',
    'presence-subscribe',
  ])
})

test('fuzzy rules apply to a body, and their drops can be hits', async () => {
  const learned = fuzzy()
  await learned.add(prose(1), 1, 10)
  const { send } = server({ 'known-spammers': { from: { fuzzy: 0.5 } } }, learned)
  expect(send(EVE, chat(`Note: ${edited(prose(1))}`))).toMatchObject({ check: 'fuzzy', xmpp_action: 'close' })
  expect(send(EVE, chat()).reason).toContain('banned after fuzzy')
})

describe('passes legitimate traffic', () => {
  const FALLBACK =
    'I sent you an OMEMO encrypted message but your client does not seem to support that. Find more information on https://conversations.im/omemo'
  const ROOM = 'hall@rooms.example.net'
  const MUC = "<x xmlns='http://jabber.org/protocol/muc#user'/>"
  const forwarded = (name, namespace) =>
    `<message to='ada@example.org/pc'><${name} xmlns='${namespace}'><forwarded xmlns='urn:xmpp:forward:0'>${chat(LONG)}</forwarded></${name}></message>`
  const encrypted = (name, namespace, body = FALLBACK) => chat(body, { more: `<${name} xmlns='${namespace}'/>` })

  test.each([
    ...['eu.siacs.conversations.axolotl', 'urn:xmpp:omemo:1', 'urn:xmpp:omemo:2'].map((name) => [
      name,
      encrypted('encrypted', name),
    ]),
    ['OpenPGP', encrypted('openpgp', 'urn:xmpp:openpgp:0')],
    ['old OpenPGP', encrypted('x', 'jabber:x:encrypted')],
    ['OTR', chat(`?OTRv3? ${FALLBACK}`)],
    ["a room's copies and history", chat(LONG, { type: 'groupchat', to: 'ada@example.org/pc', from: `${ROOM}/bob` })],
    ['MIX', chat(LONG, { type: 'groupchat', more: "<mix xmlns='urn:xmpp:mix:core:1'/>" })],
    ['carbons', forwarded('received', 'urn:xmpp:carbons:2')],
    ['archive results', forwarded('result', 'urn:xmpp:mam:2')],
    ['bounces', chat(LONG, { type: 'error', more: "<error type='cancel'/>" })],
  ])('%s', (_, data) => {
    for (const strict of [false, true])
      expect(server({ 'message-same-long-body': { strict } }, duplicates()).actions(50, ROOM, data)).not.toContain(
        'drop',
      )
  })

  test('but not an advert that only claims to be encrypted, in strict mode', () => {
    const { actions } = server({ 'message-same-long-body': { strict: true, 'number-limit': 1 } })
    expect(actions(2, REMOTE, encrypted('encrypted', 'urn:xmpp:omemo:2', `${FALLBACK} https://pills.example`))).toBe(
      'pass drop',
    )
  })

  test.each([
    ['private messages', (who, body) => chat(body, { from: `${ROOM}/${who}`, more: MUC })],
    [
      'invitations',
      (who, body) => chat(body, { from: ROOM, more: MUC.replace('/>', `><invite from='${who}@example.com/x'/></x>`) }),
    ],
  ])('%s from a room in which one member spams', (_, stanza) => {
    const { send, actions } = server(ONCE)
    actions(2, ROOM, stanza('eve', LONG))
    expect([
      send(ROOM, stanza('eve', 'hi')).action,
      send(ROOM, stanza('bob', 'hi')).action,
      send('eve@example.com', chat()).action,
    ]).toEqual(['drop', 'pass', 'pass'])
  })

  test('a room that once wrote to a bare JID', () => {
    const { send } = server()
    expect([send(ROOM, chat('hi', { type: 'groupchat' })).action, send(ROOM, chat()).action]).toEqual(['drop', 'pass'])
  })

  test('a roster import, by exemption or by refusing without blame', () => {
    expect(server({ exempt: EVE }).actions(50, EVE, SUBSCRIBE)).not.toContain('drop')
    const { actions, send } = server({ 'presence-subscribe': { ban: false } })
    expect([actions(50, EVE, SUBSCRIBE).endsWith('drop'), send(EVE, chat()).action]).toEqual([true, 'pass'])
  })

  test.each([
    ['a gateway', 'bob@Gateway.example', { exempt: ['gateway.example'] }],
    ['a bot', 'alerts@example.net', { exempt: ['Alerts@example.net'] }],
    ['announcements', 'example.org/motd', {}],
    ['a contact', REMOTE, { exempt_contacts: true }],
  ])('%s', (_, source, options) => {
    expect(server(options).actions(50, source, chat(LONG), { contact: true })).not.toContain('drop')
  })
})
