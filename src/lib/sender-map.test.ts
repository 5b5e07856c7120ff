import { BlockList } from 'node:net'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { canonicalAddress, mayBeIpv6 } from './address.js'
import { parseSender, SenderMap } from './sender-map.js'

const entries = [
  '192.0.2.0/24',
  '192.0.2.64/26',
  '192.0.2.70',
  '2001:db8::/32',
  '::ffff:198.51.100.0/120',
  'db1',
  'db1/cron',
  '*/sshd',
  'a*b*ba',
]
const map = new SenderMap(entries.map((entry) => [entry, entry]))

test.each([
  ['192.0.2.1', '192.0.2.0/24'],
  ['192.0.2.65', '192.0.2.64/26'],
  ['192.0.2.70', '192.0.2.70'],
  ['::ffff:192.0.2.70', '192.0.2.70'],
  ['192.0.2.70/sshd', '192.0.2.70'],
  ['2001:DB8:0::5', '2001:db8::/32'],
  ['198.51.100.9', '::ffff:198.51.100.0/120'],
  ['db1/postgres', 'db1'],
  ['db1/cron', 'db1/cron'],
  ['web1/sshd', '*/sshd'],
  ['abba', 'a*b*ba'],
  ['aba', undefined],
  ['db10', undefined],
  ['192.0.3.1', undefined],
  ['192.0.2.010', undefined],
  ['::c000:246', undefined],
])('%s falls under %s', (source, entry) => {
  expect(map.get(source)).toBe(entry)
})

test.each(['192.0.2.256', '192.0.2.0/33', '192.0.2/24', '2001:db8::/129', '2001:db8:::1', '192.0.2.0/'])(
  '%s is a mistake, not a name',
  (text) => expect(() => parseSender(text)).toThrow('not a valid address or network'),
)

test.each([
  ['2001:0DB8:0:0:0:0:0:1', '2001:db8::1'],
  ['::FFFF:192.0.2.7', '192.0.2.7'],
  ['::ffff:c000:207', '192.0.2.7'],
  ['FE80::01%eth0', 'fe80::1%eth0'],
  ['a:b', 'a:b'],
])('%s is spelled %s', (text, spelling) => {
  expect(mayBeIpv6(text)).toBe(true)
  expect(canonicalAddress(text)).toBe(spelling)
})

test("networks agree with Node's BlockList", () => {
  const group = fc.constantFrom('0', '1', 'ff', '8000')
  const v6 = fc.array(group, { minLength: 8, maxLength: 8 }).map((groups) => groups.join(':'))
  const cases = fc.oneof(
    fc.tuple(fc.constant('ipv4'), fc.ipV4(), fc.nat(4), fc.ipV4()),
    fc.tuple(fc.constant('ipv6'), v6, fc.nat(50), v6),
  )
  fc.assert(
    fc.property(cases, ([family, network, prefix, address]) => {
      const list = new BlockList()
      list.addSubnet(network, prefix, family)
      expect(new SenderMap([[`${network}/${prefix}`, true]]).get(address) ?? false).toBe(list.check(address, family))
    }),
  )
})
