import { readFile } from 'node:fs/promises'
import { expect, test } from 'vitest'
import { causeOf } from './system-error.js'

test("a system's error loses the code, the call and the path", async () => {
  expect(await readFile('/nonexistent/log').catch(causeOf)).toBe('no such file or directory')
})

test.each([
  ['Connection is closed.', 'Connection is closed'],
  ['cannot enter ..', 'cannot enter ..'],
])('the cause in "%s" can stand inside a sentence', (message, cause) => {
  expect(causeOf(new Error(message))).toBe(cause)
})
