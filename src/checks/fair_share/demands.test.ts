import fc from 'fast-check'
import { expect, test } from 'vitest'
import { maxMinShare } from '../../../test/support/max-min.js'
import { Demands } from './demands.js'

test('the share is that of the naive model after every event, rounded up by at most 0.1%', () => {
  const raises = fc.array(fc.tuple(fc.nat(11), fc.double({ min: 0, max: 1.2, noNaN: true })), { size: 'large' })
  const limits = fc.tuple(fc.integer({ min: 1, max: 999 }), fc.nat(12)).map(([digits, zeros]) => digits * 10 ** zeros)
  fc.assert(
    fc.property(limits, fc.array(raises, { maxLength: 3 }), (limit, windows) => {
      const histogram = new Demands(limit)
      for (const window of windows) {
        const demands = Array(12).fill(0)
        for (const [source, root] of window) {
          const from = demands[source]
          demands[source] += Math.max(1, Math.round(limit * root ** 4))
          histogram.raise(from, demands[source])
          const [share, exact] = [histogram.share(), maxMinShare(demands, limit)]
          if (share < exact * (1 - 1e-12) || share > exact * 1.001) expect(share).toBe(exact)
        }
        histogram.clear()
      }
    }),
  )
})
