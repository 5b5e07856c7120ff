import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { breakwater, folderWith, jsonLines } from './support/command.js'
import { edited, mail, prose } from './support/mails.js'

const mbox = (...seeds) =>
  seeds.map((seed) => `From a@example.com Mon Jun 24 17:03:24 2002\n${mail(prose(seed))}`).join('\n')

function folder(files) {
  const cwd = folderWith(files)
  const run = (...args) => breakwater(['fuzzy', ...args], { cwd })
  return {
    cwd,
    run,
    symbols: (...args) => jsonLines(run('check', '--json', ...args).stdout).map(({ symbols }) => symbols[0]?.name),
  }
}

test('learns files, a Maildir and an mbox, finds copies, and forgets', () => {
  const { run, symbols } = folder({
    'one.eml': mail(prose(1)),
    'Junk/cur/2:2,S': mail(prose(2)),
    'Junk/new/short': mail('Hi'),
    'Junk/tmp/unfinished': mail(prose(5)),
    'old.mbox.gz': gzipSync(mbox(3, 4)),
    ...Object.fromEntries([1, 2, 3, 4, 5].map((seed) => [`copies/${seed}`, mail(edited(prose(seed)))])),
  })
  expect(run('add', '-f', '1', '-w', '10', 'one.eml', 'Junk').stderr).toContain(
    'learned 2 hashes of 2 mails; 1 mail had nothing to hash',
  )
  expect(run('add', '-f', 'FUZZY_WHITE', 'old.mbox.gz').status).toBe(0)
  expect(symbols('copies')).toEqual(['FUZZY_DENIED', 'FUZZY_DENIED', 'FUZZY_WHITE', 'FUZZY_WHITE', undefined])
  const [{ hashes }] = jsonLines(run('hash', '--json', 'one.eml').stdout)
  expect(hashes[0].shingles).toHaveLength(32)
  expect(run('check', 'copies/1').stdout).toMatch(
    new RegExp(
      `^copies/1: reject, .*\n.*like the hash ${hashes[0].digest}\n +last learned at 20.*Z, with a total weight of 10\n$`,
    ),
  )
  run('del', '--hash', hashes[0].digest, 'old.mbox.gz')
  expect(symbols('copies')).toEqual([undefined, 'FUZZY_DENIED', undefined, undefined, undefined])
})

test('undoes a mistake, and says what it did not change', () => {
  const { run, symbols } = folder({
    a: `Message-ID: <1@example.com>\n${mail(prose(1))}`,
    b: `Message-ID: <2@example.com>\n${mail(prose(2))}`,
  })
  run('add', '-f', '1', '-w', '10', '--message-id', 'a')
  run('add', '-f', '3', 'b')
  const [spam, good] = jsonLines(run('check', '--json', 'a', 'b').stdout).map(({ symbols }) => symbols[0].matches[0])
  expect([spam.message_id, good.message_id]).toEqual(['<1@example.com>', undefined])
  expect(spam.learned).toBeCloseTo(Date.now() / 1000, -3)
  expect(run('add', '-f', '1', 'b').stderr).toMatch(
    /b: it was learned as good.*0 hashes of 0 mails; 1 mail stayed good/s,
  )
  const short = spam.hash.slice(0, 10)
  expect(run('del', '-f', '2', short, 'b').stderr).toMatch(
    /is not stored under flag 2.*b: it was not learned under flag 2.*nothing was deleted/s,
  )
  expect(run('del', '-f', '1', '--hash', short).stderr).toContain('forgot 1 hash')
  expect(symbols('a', 'b')).toEqual([undefined, 'FUZZY_WHITE'])
})

test('moves hashes whole, however often they are imported', () => {
  const { cwd, run } = folder({ box: mbox(1, 2, 3) })
  run('add', '-f', '2', '-w', '4', 'box')
  const exported = run('export').stdout
  expect(jsonLines(exported)).toHaveLength(3)
  writeFileSync(join(cwd, 'hashes'), exported)
  writeFileSync(join(cwd, 'wide'), Buffer.from(`\ufeff${exported.replaceAll('\n', '\r\n')}`, 'utf16le'))
  expect(run('import', '--state', 'other', 'hashes', 'wide').status).toBe(0)
  expect(run('export', '--state', 'other').stdout).toBe(exported)
})

test.each([
  [['add', '-f', '9', 'box'], 'No fuzzy rules matched for flag 9'],
  [['add', '-f', '1', 'missing'], 'cannot read missing'],
  [['del', '--hash', 'abc'], '128 hexadecimal digits'],
  [['import', 'box'], 'neither an export of hashes nor an SQLite storage'],
])('names what is wrong with %j', (args, cause) => {
  const { status, stderr } = folder({ box: mbox(1) }).run(...args)
  expect(status).toBeGreaterThan(0)
  expect(stderr).toContain(cause)
})
