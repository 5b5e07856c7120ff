import { join } from 'node:path'
import { expect, test } from 'vitest'
import { folderWith } from '../../../../test/support/command.js'
import { importAmong } from '../../../../test/support/rspamd-import.js'

const MAP =
  '\ufeff# Partners\r\n192.0.2.1 # the office\r\n\r\n  198.51.100.0/24 a value\r\n"[2001:db8::]/32"\r\n192.0.2.1'
const ADDRESSES = ['192.0.2.1', '198.51.100.0/24', '2001:db8::/32']

const importWhitelist = (value, files) =>
  importAmong({ 'local.d/fuzzy_check.conf': `whitelist = ${value};\nrule { algorithm = "mumhash"; }`, ...files })

test.each([
  ['"/no/such/folder/trusted.map"', 'local.d/trusted.map'],
  ['"file:///no/such/folder/maps.d/trusted.map"', 'maps.d/trusted.map'],
  ['"$LOCAL_CONFDIR/local.d/maps.d/trusted.map"', 'local.d/maps.d/trusted.map'],
  [`"\${CONFDIR}/our partners"`, 'our partners'],
  ['"sign+key=abc+file://$CONFDIR/trusted.map"', 'trusted.map'],
  ['"trusted.map"', 'local.d/trusted.map'],
  ['{ name = "partners"; urls = ["$CONFDIR/trusted.map"]; }', 'trusted.map'],
])('copies the map %s from %s', (value, path) => {
  const { fuzzy, notes } = importWhitelist(value, { [path]: MAP })
  expect(fuzzy.whitelist).toEqual(ADDRESSES)
  expect(notes).toContain(`whitelist: copied 4 entries from ${path};`)
})

test('prefers the file at the absolute path to a copy beside the config', () => {
  const path = join(folderWith({ 'trusted.map': MAP }), 'trusted.map')
  expect(importWhitelist(`"${path}"`, { 'local.d/trusted.map': '10.0.0.1' }).fuzzy.whitelist).toEqual(ADDRESSES)
})

test('joins addresses and maps, and reads a fallback map only if no other map can be read', () => {
  const files = { 'a.map': '10.0.0.1', 'b.map': '10.0.0.2', 'c.map': '10.0.0.3' }
  const read = (list) =>
    importWhitelist(JSON.stringify([...list, 'fallback+file://$CONFDIR/c.map']), files).fuzzy.whitelist
  expect(read(['::1, 10.0.0.9', '$CONFDIR/a.map', '$CONFDIR/b.map'])).toEqual([
    '::1',
    '10.0.0.9',
    '10.0.0.1',
    '10.0.0.2',
  ])
  expect(read(['https://maps.example/a.map'])).toEqual(['10.0.0.3'])
})

test.each([
  ['https://maps.example/a.map', 'https://maps.example/a.map are left out, as a URL is never fetched. Download'],
  ['/no/such/folder/a.map', '/no/such/folder/a.map are left out, as the file does not exist here. Copy it'],
  ['$CONFDIR/local.d', 'local.d cannot be read: it is not a regular file'],
  ['$CONFDIR/large.map', 'large.map cannot be read: it is larger than 4 MiB'],
  ['mail.example', '"mail.example" is left out, as it is not an IP address or a network'],
])('reports that %s is left out', (value, note) => {
  const { fuzzy, notes } = importWhitelist(`"${value}"`, { 'large.map': '\n'.repeat(4 * 2 ** 20 + 1) })
  expect(fuzzy.whitelist).toBeUndefined()
  expect(notes).toContain(note)
})

test('reports the bad lines of a map, and keeps the others', () => {
  const { fuzzy, notes } = importWhitelist('"a.map"', { 'a.map': '10.0.0.1\n10.0.0.300\n*\n10.0.0.2\n' })
  expect(fuzzy.whitelist).toEqual(['10.0.0.1', '10.0.0.2'])
  expect(notes).toContain('a.map: lines 2, 3 are left out, as each must be an IP address or a network')
})

test('reads the maps of workers, and skip_hashes wherever it is set', () => {
  const hashes = ['0'.repeat(127).concat('1'), '1234567890', '12345678e9', 'ab'.repeat(64)]
  const { config, fuzzy, notes } = importAmong({
    'rspamd.conf': `
      fuzzy_check {
        rule "a" { skip_hashes = "$CONFDIR/own.map"; }
        rule "b" { algorithm = "mumhash"; }
        skip_hashes = "$CONFDIR/skip.map";
      }
      worker "fuzzy" { allow_update = "$CONFDIR/ip.map"; skip_hashes = "$CONFDIR/skip.map"; }
      worker "controller" { secure_ip = "10.0.0.1"; trusted_ips = "$CONFDIR/ip.map"; }`,
    'own.map': 'c'.repeat(128),
    'skip.map': hashes.join(' # a newsletter\n').toUpperCase(),
    'ip.map': MAP,
  })
  expect(fuzzy.rules.map((rule) => rule.skip_hashes)).toEqual([['c'.repeat(128), ...hashes], hashes])
  expect(config.fuzzy_storage).toMatchObject({ allow_update: ADDRESSES, skip_hashes: hashes })
  expect(config.inputs[0].rspamd.secure_ip).toEqual(['10.0.0.1', ...ADDRESSES])
  expect(notes).toContain(':5: skip_hashes: now applies to every rule')
})

test('refuses maps that would make the config too large to load', () => {
  const hashes = Array.from({ length: 30_000 }, (_, index) => String(index).padStart(128, 'a'))
  const config = `skip_hashes = "skip.map"; ${'rule { algorithm = "mumhash"; }'.repeat(5)}`
  expect(() => importAmong({ 'a.conf': config, 'skip.map': hashes.join('\n') })).toThrow('more than 16 MiB')
})
