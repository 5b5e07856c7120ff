import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { bytesOf, signedData } from '../../../test/support/mail-containers.js'
import { findProgram, have } from '../../../test/support/programs.js'
import { signedEntity } from './smime.js'

const ENTITY = `Content-Type: text/plain\r\n\r\n${'Signed text\r\n'.repeat(800)}`

test.each([undefined, 1, 1000])('reads signed-data in chunks of %s bytes', (chunkBytes) => {
  expect(signedEntity(signedData(ENTITY, chunkBytes)).toString()).toBe(ENTITY)
})

test.each([undefined, 1000])('keeps the start of truncated data in chunks of %s bytes', (chunkBytes) => {
  const start = signedEntity(signedData(ENTITY, chunkBytes).subarray(0, 5000)).toString()
  expect(start.length).toBeGreaterThan(4800)
  expect(start).toBe(ENTITY.slice(0, start.length))
})

test('reads deeply nested chunks', () => {
  const nested = `${'\x24\x80'.repeat(100_000)}\x24\x04\x04\x02A:${'\0\0'.repeat(100_000)}\x04\x01b`
  const bytes = bytesOf(signedData('?', 1).toString('latin1').replace('\x04\x01?', nested))
  expect(signedEntity(bytes).toString()).toBe('A:b')
})

test('gives a type to content without headers', () => {
  expect(signedEntity(signedData('Just text')).toString()).toBe('Content-Type: text/plain\r\n\r\nJust text')
  expect(signedEntity(signedData('%PDF\0')).toString()).toBe('Content-Type: application/octet-stream\r\n\r\n%PDF\0')
})

test.skipIf(!have('openssl'))('reads what OpenSSL signs, unless it is detached or encrypted', () => {
  const cwd = mkdtempSync(join(tmpdir(), 'breakwater-smime-'))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  writeFileSync(join(cwd, 'entity'), ENTITY)
  const openssl = (args) => execFileSync(findProgram('openssl'), args.split(' '), { cwd, stdio: 'pipe' })
  openssl('req -x509 -newkey rsa:2048 -nodes -subj /CN=example.com -keyout key -out cert')
  const sign = '-sign -signer cert -inkey key -in entity -outform DER'
  for (const command of ['smime', 'cms']) {
    expect(signedEntity(openssl(`${command} ${sign} -nodetach`)).toString()).toBe(ENTITY)
    expect(signedEntity(openssl(`${command} ${sign} -nodetach -stream`)).toString()).toBe(ENTITY)
    expect(signedEntity(openssl(`${command} ${sign}`))).toBeUndefined()
    expect(signedEntity(openssl(`${command} -encrypt -aes128 -in entity -outform DER cert`))).toBeUndefined()
  }
})
