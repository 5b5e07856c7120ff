import { expect, test } from 'vitest'
import { folderWith } from './support/command.js'
import { have, haveModule, installCommand } from './support/programs.js'

test.each([
  ['rsyslog/ossl', 'usr/lib/x86_64-linux-gnu/rsyslog/lmnsd_ossl.so'],
  ['rsyslog/ossl', 'usr/lib/arm-linux-gnueabihf/rsyslog/lmnsd_ossl.so'],
  ['rsyslog/ossl', 'usr/lib64/rsyslog/lmnsd_ossl.so'],
  ['dovecot/imap', 'usr/lib/dovecot/imap-login'],
  ['dovecot/imap', 'usr/libexec/dovecot/imap-login'],
])('the module %s is found at %s', (name, path) => {
  expect(haveModule(name, folderWith({ [path]: '' }))).toBe(true)
})

test("a program's other modules do not stand in for a missing module", () => {
  const root = folderWith({ 'usr/lib/x86_64-linux-gnu/rsyslog/lmnsd_ptcp.so': '' })
  expect(haveModule('rsyslog/ossl', root)).toBe(false)
})

test('one command installs the missing programs and modules, and names each package once', () => {
  expect(installCommand(['ssh', 'ssh-keygen', 'rsyslog/ossl'])).toBe(
    'sudo apt-get install openssh-client rsyslog-openssl',
  )
})

test('Exim is installed by a script, because its package would remove Postfix', () => {
  expect(installCommand(['exim'])).toBe('sudo scripts/install-exim.sh')
  expect(installCommand(['exim', 'swaks'])).toBe('sudo apt-get install swaks && sudo scripts/install-exim.sh')
})

test('a test cannot need a program that has no listed package', () => {
  expect(() => have('unlisted')).toThrow('add "unlisted" and its Debian package')
})
