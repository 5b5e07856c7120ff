import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Deadlines } from './deadlines.js'

test('items come out in the order of their times, and none early', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(50), { maxLength: 100 }), fc.nat(50), (times, now) => {
      const deadlines = new Deadlines()
      for (const time of times) deadlines.add(time, { time })
      const taken = []
      for (let item = deadlines.take(now); item; item = deadlines.take(now)) taken.push(item.time)
      expect(taken).toEqual(times.filter((time) => time <= now).sort((a, b) => a - b))
    }),
  )
})
