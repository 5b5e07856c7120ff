import { expect, test } from 'vitest'
import { advertCopies } from '../../../bench/advert.js'
import { mail, prose } from '../../../test/support/mails.js'
import { createGuard, duplicates, manualClock, xmpp } from '../../index.js'

function feed(check) {
  const clock = manualClock(1000)
  const guard = createGuard({ checks: [check], clock })
  let senders = 0
  const drops = (...texts) =>
    texts.filter((data) => guard.check({ source: `u${senders++}@example.net`, data }).action === 'drop').length
  return { clock, drops, stats: () => guard.stats().checks[0] }
}

const stanza = (body) => `<message to='ada@example.org' type='chat'><body>${body}</body></message>`

test.each([1, 2, 3, 4, 5])(
  'stops nine in ten edited adverts past the limit, where the exact filter stops none: %i',
  (seed) => {
    const copies = advertCopies(200, seed).map(stanza)
    const { drops } = feed(duplicates())
    expect(drops(...copies.slice(0, 20))).toBe(0)
    expect(drops(...copies.slice(20))).toBeGreaterThanOrEqual(162)
    expect(feed(xmpp()).drops(...copies)).toBe(0)
  },
)

test.each([
  ['a name', (index) => `Hello ${prose(index + 9, 2)}, ${prose(1, 30)}`],
  ['a name in a short text', (index) => `Hello ${prose(index + 9, 1)}, ${prose(1, 12)}`],
  ['a long opening', (index) => `${prose(index + 9, 10)} ${prose(1, 40)}`],
  [
    'a number and a link',
    (index) => `${prose(1, 8)} call 555-01${index} or see https://pills.example/${prose(index + 9, 1)} ${prose(2, 8)}`,
  ],
  ['filler', (index) => `${prose(1, 40)} ${prose(index + 9, 12)}`],
  ['a word, inside a quotation', (index) => `> ${prose(1, 30)} ${prose(index + 9, 1)}`],
  ['headers', (index) => `Received: ${prose(index + 9)}\n${mail(prose(1, 30))}`],
  [
    'the room',
    (index) => `<message to='r${index}@rooms.example' type='groupchat'><body>${prose(1, 30)}</body></message>`,
  ],
])('sees a campaign whose copies differ in %s', (_, copy) => {
  expect(feed(duplicates()).drops(...Array.from({ length: 100 }, (_, index) => copy(index)))).toBeGreaterThanOrEqual(76)
})

test.each([
  ['short texts', () => 'Happy new year to you all!'],
  ['different texts', (index) => prose(index + 9, 30)],
  ['replies that quote one text', (index) => `> ${prose(1, 60)}\n${prose(index + 9, 1 + (index % 20))}`],
  ['texts with one signature', (index) => `${prose(index + 9, 1 + (index % 20))}\n-- \n${prose(1, 50)}`],
])('passes %s', (_, text) => {
  expect(feed(duplicates()).drops(...Array.from({ length: 200 }, (_, index) => text(index)))).toBe(0)
})

test('counts in a sliding window, dropped copies too, and then forgets', () => {
  const { drops, clock, stats } = feed(duplicates({ limit: 2, window: '10m' }))
  const seen = [0, 360, 200, 300, 500].map((pause) => {
    clock.advance(pause)
    return drops(prose(1))
  })
  expect(seen).toEqual([0, 0, 1, 1, 0])
  clock.advance('11m')
  drops('hi')
  expect(stats().texts).toBe(0)
})

test('keeps a campaign through a flood of other texts, in bounded memory, and through a save', () => {
  const check = duplicates({ limit: 2, max_texts: 50 })
  const { drops, stats } = feed(check)
  drops(prose(1), prose(1), ...Array.from({ length: 500 }, (_, seed) => prose(seed + 2, 20)))
  expect(stats().texts).toBeLessThanOrEqual(50)
  const next = duplicates({ limit: 2 })
  for (const saved of JSON.parse(JSON.stringify([...check.save()]))) next.restore(saved)
  expect([drops(prose(1)), feed(next).drops(prose(1))]).toEqual([1, 1])
})
