import { createServer } from 'node:http'
import { Duplex } from 'node:stream'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { singlePostIn } from './request.js'

const post = (version, ...headers) =>
  Buffer.from(`POST /checkv2 HTTP/${version}\r\n${[...headers, '', 'hi'].join('\r\n')}`)

test.each([
  ['1.0', []],
  ['1.1', ['Connection: Close']],
])('takes a POST in HTTP/%s with %j, after which the connection closes', (version, headers) => {
  const request = post(version, 'Content-Length: 2', 'Rcpt: a', 'RCPT:\tb ', ...headers)
  expect(singlePostIn(request)).toMatchObject({
    url: '/checkv2',
    headers: { rcpt: ['a', 'b'] },
    headLength: request.length - 2,
    bodyLength: 2,
  })
})

test.each([
  ['1.1', ['Content-Length: 2']],
  ['1.0', ['Content-Length: 2', 'Connection: keep-alive']],
  ['1.0', []],
  ['1.0', ['Content-Length: 2', 'Content-Length: 2']],
  ['1.0', ['Content-Length: +2']],
  ['1.0', ['Content-Length: 2', 'Transfer-Encoding: chunked']],
  ['1.0', ['Content-Length: 2', 'Expect: 100-continue']],
  ['1.0', ['Content-Length: 2', 'From: a', ' folded']],
  ['1.0', ['Content-Length: 2', 'From : a']],
  ['1.0', ['Content-Length: 2', 'From: a\nIP: 192.0.2.1']],
])("leaves HTTP/%s with %j to Node's server", (version, headers) => {
  expect(singlePostIn(post(version, ...headers))).toBeUndefined()
})

/** Resolves with undefined if Node's server refuses the request. */
function readByNode(bytes) {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() })
    createServer(({ url, headersDistinct }) => resolve({ url, headers: headersDistinct }))
      .on('clientError', () => resolve(undefined))
      .emit('connection', socket)
    socket.push(bytes)
  })
}

test("reads each request that it takes as Node's server does", async () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 })
  const name = fc.constantFrom('Rcpt', 'rcpt', 'IP', '__proto__', 'constructor', 'a_b-1', 'a b')
  const header = fc.tuple(name, text(...'ab:,"  \t\t\xa0\xc3\x85\r\0')).map((parts) => parts.join(':'))
  let taken = 0
  await fc.assert(
    fc.asyncProperty(text(...'ab/?=&%# '), fc.array(header, { maxLength: 4 }), async (path, headers) => {
      const head = [`POST /${path} HTTP/1.0`, 'Content-Length: 0', ...headers, '', '']
      const bytes = Buffer.from(head.join('\r\n'), 'latin1')
      const ours = singlePostIn(bytes)
      if (!ours) return
      taken++
      expect({ url: ours.url, headers: ours.headers }).toEqual(await readByNode(bytes))
    }),
    { seed: 1, numRuns: 1000 },
  )
  expect(taken).toBeGreaterThan(200)
})
