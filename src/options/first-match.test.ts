import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compileCondition } from './condition.js'
import { compileFirstMatch } from './first-match.js'

test('finds the condition that testing each in turn would', () => {
  const word = fc.constantFrom('', 'a', 'A', 'b', 'c', 'd', 'e', 'f', '1')
  const condition = fc.record({
    op: fc.constantFrom('equal', 'equal', 'equal', 'equal', 'suffix'),
    data: fc.constantFrom('source_name', 'source_name', 'meta.app', 'meta.app', 'event', 'nothing'),
    values: fc.array(fc.option(word, { freq: 20 }), { minLength: 1, maxLength: 2 }),
    case_sensitive: fc.constantFrom(true, true, true, undefined, false),
  })
  const event = fc.record({
    source: word,
    data: word,
    meta: fc.record({ app: fc.oneof(word, fc.constant(1)) }, { requiredKeys: [] }),
  })
  fc.assert(
    fc.property(fc.array(condition, { maxLength: 60, size: 'max' }), event, (conditions, each) => {
      const expected = conditions.findIndex((own) => compileCondition(own)(each))
      expect(compileFirstMatch(conditions)(each)).toBe(expected < 0 ? conditions.length : expected)
    }),
  )
})
