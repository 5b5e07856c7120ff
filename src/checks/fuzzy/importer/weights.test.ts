import { expect, test } from 'vitest'
import { importAmong } from '../../../../test/support/rspamd-import.js'

const RULE = 'rule "own" { skip_unknown = yes; fuzzy_map { BAD { flag = 11; } GOOD { flag = 13; } } }'
const symbols = (weights) =>
  `symbols { ${Object.entries(weights)
    .map(([name, weight]) => `"${name}" { weight = ${weight}; }`)
    .join(' ')} }`

test('a symbol without a weight scores 0, and is reported by name', () => {
  const { fuzzy, notes } = importAmong({ 'fuzzy_check.conf': RULE.replace('yes', 'no') })
  expect(fuzzy.weights).toEqual({ BAD: 0, GOOD: 0, FUZZY_UNKNOWN: 0 })
  expect(notes.match(/(?<=no weight was found for )\w+(?=, so it scores 0)/g)).toEqual(['BAD', 'GOOD', 'FUZZY_UNKNOWN'])
})

test('a stock symbol without a weight gets our default, and is reported by name', () => {
  const { fuzzy, notes } = importAmong({ 'fuzzy_check.conf': RULE.replace('GOOD', 'FUZZY_WHITE') })
  expect(fuzzy.weights).toEqual({ BAD: 0, FUZZY_WHITE: -2 })
  expect(notes).toContain('no weight was found for FUZZY_WHITE, so it gets our default of -2')
})

test("Rspamd's unknown_weight applies to a symbol without a weight, and is reported", () => {
  const { fuzzy, notes } = importAmong({
    'local.d/fuzzy_check.conf': RULE,
    'local.d/actions.conf': 'unknown_weight = 0.5;',
  })
  expect(fuzzy.weights).toEqual({ BAD: 0.5, GOOD: 0.5 })
  expect(notes).toContain('for GOOD, so it gets the unknown_weight of 0.5')
})

test.each([
  ['fuzzy_check.conf', 'fuzzy_group.conf'],
  ['fuzzy_check.conf', 'groups.conf'],
  ['rspamd.conf', 'local.d/fuzzy_group.conf'],
  ['local.d/fuzzy_check.conf', 'local.d/groups.conf'],
  ['modules.d/fuzzy_check.conf', 'scores.d/fuzzy_group.conf'],
  ['override.d/fuzzy_check.conf', 'local.d/metrics.conf'],
])('%s takes its weights from %s', (config, groups) => {
  const { fuzzy, notes } = importAmong({ [config]: RULE, [groups]: symbols({ BAD: 9, GOOD: -3, UNRELATED: 1 }) })
  expect(fuzzy.weights).toEqual({ BAD: 9, GOOD: -3 })
  expect(notes).toContain(`GOOD has the weight -3 from ${groups}`)
})

test('override.d wins over local.d, which wins over scores.d', () => {
  const { fuzzy, notes } = importAmong({
    'local.d/fuzzy_check.conf': RULE,
    'scores.d/fuzzy_group.conf': symbols({ BAD: 1, GOOD: -1 }),
    'local.d/groups.conf': `group "own" { max_score = 20; ${symbols({ BAD: 2, GOOD: -2 })} }`,
    'local.d/fuzzy_group.conf': '# Nothing yet.\n',
    'override.d/fuzzy_group.conf': symbols({ BAD: 3 }),
  })
  expect(fuzzy.weights).toEqual({ BAD: 3, GOOD: -2 })
  expect(notes).toContain('BAD has the weight 3 from override.d/fuzzy_group.conf, not 2 from local.d/groups.conf')
  expect(notes).not.toContain('left out')
})

test('a weight in the imported file wins, since a dump already includes the other files', () => {
  const { fuzzy } = importAmong({
    'dump.conf': `fuzzy_check { ${RULE} } group { own { ${symbols({ BAD: 7 })} } }`,
    'local.d/groups.conf': symbols({ BAD: 2, GOOD: -2 }),
  })
  expect(fuzzy.weights).toEqual({ BAD: 7, GOOD: -2 })
})

test('reports a broken groups file, and gives its symbols no weight', () => {
  const { fuzzy, notes } = importAmong({ 'fuzzy_check.conf': RULE, 'groups.conf': symbols({ BAD: 'high' }) })
  expect(fuzzy.weights).toEqual({ BAD: 0, GOOD: 0 })
  expect(notes).toContain('the weights in groups.conf are left out, as it cannot be read: groups.conf:1: weight')
})

test("an unmapped flag does not get the stock rule's weight for FUZZY_UNKNOWN", () => {
  const { fuzzy } = importAmong({
    'local.d/fuzzy_check.conf': 'rule "own" { fuzzy_map = [{ symbol = "BAD"; flag = 1; }] }',
    'scores.d/fuzzy_group.conf': symbols({ BAD: 9, FUZZY_UNKNOWN: 5 }),
  })
  expect([fuzzy.symbol, fuzzy.weights]).toEqual(['R_FUZZY_HASH', { BAD: 9, R_FUZZY_HASH: 0 }])
})
