import { expect, test } from 'vitest'
import { DropLog } from './drop-log.js'

const CAUSE = { check: 'storm', reason: 'too many' }

test('reads only a sample of a fast flood, and says that its shapes are estimates', () => {
  const log = new DropLog()
  let read = 0
  const event = {
    meta: {},
    get data() {
      return `link ${read++} down`
    },
  }
  for (let count = 0; count < 100_000; count++) log.add('a', CAUSE, event, 1000 + count / 1e5, false)
  expect(read).toBeLessThan(31_000)
  expect(log.of('a', true)).toMatchObject({
    count: 100_000,
    estimated: true,
    shapes: [{ shape: 'link <*> down', count: 100_000 }],
  })
})

test('keeps a flood through many sources that lose one event each', () => {
  const log = new DropLog()
  const add = (source, time) => log.add(source, CAUSE, { data: 'x', meta: {} }, time, false)
  for (let count = 0; count < 100; count++) add('flood', 1000)
  for (let count = 0; count < 5000; count++) add(`s${count}`, 1001)
  expect([log.of('flood', true).count, log.of('s0', true)]).toEqual([100, undefined])
})

test('shows the OID of each kind of trap, however many kinds there are', () => {
  const log = new DropLog()
  const oids = [1, 2, 3, 4, 5, 5].map((last) => `1.3.6.1.4.1.9.0.${last}`).concat('1.3.6.1.6.3.1.1.5.3')
  for (const [uptime, oid] of oids.entries())
    log.add('a', CAUSE, { data: `${oid} ${uptime}`, meta: { oid } }, 1000, false)
  const { shapes } = log.of('a', true)
  expect(shapes).toHaveLength(6)
  expect(shapes[0]).toEqual({ shape: 'trap 1.3.6.1.4.1.9.0.5', count: 2 })
  expect(shapes).toContainEqual({ shape: 'trap 1.3.6.1.6.3.1.1.5.3 (linkDown)', count: 1 })
})
