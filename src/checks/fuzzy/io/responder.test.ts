import fc from 'fast-check'
import { expect, test } from 'vitest'
import { RECORDED } from '../../../../test/support/mails.js'
import { manualClock } from '../../../core/clock.js'
import { HashStore } from '../hash-store.js'
import { Box } from '../protocol/encryption.js'
import { decodeReply } from '../protocol/wire.js'
import { Responder } from './responder.js'

const bytes = (text) => Buffer.from(text, 'hex')
const step = (what) => bytes(RECORDED.storage_steps.find((each) => each.what === what).request)
const ADD = step('add A, flag 1, weight 10')

function storage(options) {
  const responder = new Responder(new HashStore(manualClock(1000)), () => undefined)
  responder.prepare({ allow_update: ['127.0.0.1'], keypair: [RECORDED.test_keypair], ...options })()
  return { counts: responder.counts, send: async (datagram, from = '127.0.0.1') => responder.respond(datagram, from) }
}

test.each([false, true])("answers Rspamd's client as its own storage did, encrypted: %s", async (wanted) => {
  const { send } = storage()
  for (const { request, reply, reply_plain = reply, shared_key } of RECORDED.exchanges.filter(
    ({ encrypted }) => encrypted === wanted,
  )) {
    const answer = await send(bytes(request))
    const plain = shared_key ? new Box(bytes(shared_key)).open(answer) : answer
    const theirs = decodeReply(bytes(reply_plain))
    // Rspamd's SQLite storage counts one shingle too few.
    const probability = theirs.probability % 1 > 0 ? theirs.probability + 1 / 32 : theirs.probability
    expect(decodeReply(plain)).toEqual({ ...theirs, probability, time: theirs.value && 1000 })
    expect(answer).toHaveLength(reply.length / 2)
  }
})

const NO_MATCH = { value: 0, flag: 0, probability: 0 }
const LONG_REPLY = { value: -27, flag: 2, probability: 1 }
/** Replies that differ because Rspamd 3.4's SQLite storage undercounts shingles, reports near misses or is too old. */
const OURS = {
  ...Object.fromEntries(
    [32, 31, 18, 17].map((count) => [
      `check another digest with ${count} of A's shingles`,
      { value: 15, flag: 1, probability: Math.min(count, 31) / 32 },
    ]),
  ),
  "check another digest with 16 of A's shingles": NO_MATCH,
  "check another digest with all of A's shingles: B owns 10 of them now": { ...LONG_REPLY, probability: 31 / 32 },
  'check A after the delete': NO_MATCH,
  'version 5': LONG_REPLY,
  'version 0x14, the opening byte of a 4.x client': LONG_REPLY,
  'extension 0x80 of 4.x': LONG_REPLY,
}

test('follows the recorded steps of a storage', async () => {
  const { send, counts } = storage()
  for (const { what, request, from, sqlite } of RECORDED.storage_steps) {
    const reply = await send(bytes(request), from)
    const fields = reply && {
      value: reply.readInt32LE(),
      flag: reply.readUInt32LE(4),
      probability: reply.readFloatLE(12),
    }
    expect(fields, what).toEqual(
      OURS[what] ?? (sqlite ? { value: sqlite.value, flag: sqlite.flag, probability: sqlite.prob } : undefined),
    )
    if (reply) expect(reply.length, what).toBe({ '03': 16, '04': 96, '05': 144, 14: 144 }[request.slice(0, 2)])
  }
  expect(counts).toMatchObject({ malformed: 3, refused: 2 })
})

test('adds once for a datagram that comes again, before or after its answer', async () => {
  const { send } = storage()
  const replies = [...(await Promise.all([send(ADD), send(ADD)])), await send(ADD)]
  expect(replies).toEqual([replies[0], replies[0], replies[0]])
  expect(decodeReply(await send(step('check A'))).value).toBe(10)
})

test('refuses requests in the clear when it is to, and ignores a damaged box', async () => {
  const { send, counts } = storage({ encrypted_only: true })
  expect(decodeReply(await send(ADD))).toMatchObject({ value: 403, probability: 0 })
  const damaged = bytes(RECORDED.exchanges.at(-1).request)
  damaged[100] ^= 1
  expect(await send(damaged)).toBeUndefined()
  expect(counts).toMatchObject({ refused: 1, malformed: 1 })
})

test('answers or counts any datagram', async () => {
  const { send, counts } = storage()
  const starts = fc.constantFrom('', '0400', '040120', '05012001', '72736665')
  await fc.assert(
    fc.asyncProperty(starts, fc.uint8Array({ maxLength: 400, size: 'max' }), async (start, rest) => {
      const before = counts.malformed
      const reply = await send(Buffer.concat([bytes(start), rest]))
      expect(counts.malformed - before).toBe(reply ? 0 : 1)
    }),
  )
})
