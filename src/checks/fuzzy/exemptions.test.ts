import { expect, test } from 'vitest'
import { trained } from '../../../test/support/fuzzy.js'
import { edited, letter, prose } from '../../../test/support/mails.js'
import { fuzzy } from '../../index.js'

const SPAM = letter(prose(1))

test.each([
  [['Abuse@example.org'], undefined],
  [['postmaster@example.com', 'abuse@example.org'], undefined],
  [['abuse@example.org', 'ada@example.org'], 'add header'],
  [['ada@example.org'], 'reject'],
  [undefined, 'reject'],
])('spam to %j gets %s', async (rcpt, action) => {
  const { scan } = await trained([SPAM], { exempt_recipients: ['abuse@example.org', 'postmaster@*'] })
  expect(scan(SPAM, { rcpt }).mail_action).toBe(action)
})

const OURS = 'mx.example.org; '

test.each([
  ['clean', 'a@example.com', `${OURS}dmarc=pass (p=reject) header.from=example.com`],
  [
    'clean',
    '"A, B" <A@Example.COM>',
    'MX.example.org 1;\n\tdkim = pass (2048-bit key; secure) header.d=example.com header.b="a;b"',
  ],
  ['clean', 'a@example.com', `${OURS}spf=pass smtp.mailfrom=bounce@example.com`],
  ['clean', 'a@news.example.com', `${OURS}dkim=pass header.i=@example.com`],
  ['clean', 'boss@example.net', `${OURS}dkim=pass header.d=example.net`],
  ['clean', 'a@example.com', 'other.example; none', `${OURS}dkim=pass header.d=example.com`],
  ['reject', 'boss@example.net'],
  ['reject', 'clerk@example.net', `${OURS}dkim=pass header.d=example.net`],
  ['reject', 'a@example.com', 'other.example; dmarc=pass header.from=example.com'],
  ['reject', 'a@example.com', `${OURS}none`, `${OURS}dmarc=pass header.from=example.com`],
  ['reject', 'a@example.com', `${OURS}dkim=pass header.d=ample.com; spf=pass smtp.helo=example.com`],
  ['reject', 'a@example.com', `${OURS}dkim=fail header.d=example.com; dkim=pass header.d=example.net`],
  ['reject', 'a@example.com', `${OURS}spf=pass smtp.mailfrom=example.com; dmarc=fail header.from=example.com`],
  [
    'reject',
    'a@example.com',
    `${OURS}spf=none (a (b); dkim=pass header.d=example.com ) smtp.mailfrom="; dkim=pass header.d=example.com "@x`,
  ],
  ['reject', '"a@example.com" <a@example.org>', `${OURS}dkim=pass header.d=example.com`],
  ['reject', 'b@example.org, <a@example.com>', `${OURS}dkim=pass header.d=example.com`],
  ['reject', 'a@example.com\nFrom: b@example.org', `${OURS}dkim=pass header.d=example.com`],
])('%s: from %j with %j', async (action, from, ...results) => {
  const { actions } = await trained([SPAM], {
    trusted_authserv_ids: ['mx.example.org'],
    exempt_sender_domains: ['example.com', '*.example.com'],
    whitelist: ['boss@example.net'],
  })
  const headers = results.map((result) => `Authentication-Results: ${result}\n`).join('')
  expect(actions(letter(prose(1), { from, headers }))).toEqual([action])
})

test('exempt domains need a server to trust', () => {
  expect(() => fuzzy({ exempt_sender_domains: ['example.com'] })).toThrow('needs trusted_authserv_ids')
})

test.each(['breakwater', 'mumhash'])('a hash in skip_hashes is no match under %s', async (algorithm) => {
  const [hash] = await fuzzy({ rules: [{ algorithm }] }).add(SPAM, 1)
  const { actions } = await trained([SPAM, letter(prose(2))], {
    rules: [{ algorithm, skip_hashes: hash.slice(0, 10).toUpperCase() }],
  })
  expect(actions(SPAM, letter(edited(prose(1), 50)), letter(prose(2)))).toEqual(['clean', 'clean', 'reject'])
})
