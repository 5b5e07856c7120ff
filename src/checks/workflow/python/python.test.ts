import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Zone } from '../../../formats/time/zone.js'
import { PythonPattern } from './pattern.js'
import { compileTemplate } from './template.js'
import { PythonDateTime } from './values.js'

const r = String.raw
const search = (pattern, text) => new PythonPattern(pattern).search(text)

// The expected results come from Python 3.11.
test.each([
  [r`u=(\w+)(?: p=(?P<port>\d+))?$`, 'x u=zoé\n', ['u=zoé', 'zoé', null]],
  [r`(?P<w>\w+) (?P=w)\Z`, 'to go go', ['go go', 'go']],
  [r`a\Z`, 'a\n', undefined],
  [r`(?i)^DENY (é)\1`, 'deny Éé', ['deny Éé', 'É']],
  [r`(?<=from )\S+(?<!\.)(?= port)`, 'from a. port from b port', ['b']],
  [r`\d+`, 'x ٤٢', ['٤٢']],
  [r`(?a)\w+`, 'zoé', ['zo']],
  [r`\bé\b`, 'aé é', ['é']],
  [r`[]a-]+[^\W\d]`, 'x]-a5]b', [']-a']],
  [r`(?x) a \  b  # comment`, 'a b', ['a b']],
  [r`(<)?a(?(1)>|$)`, '<a a', ['a', null]],
  [r`a{,2}b{2}c{`, 'aaabbc{', ['aabbc{']],
  [r`(?>a+)a|a++b`, 'aaab', ['aaab']],
  [r`(?s:.)(?m:^b$)`, 'a\nb\nc', ['\nb']],
  [r`(a*)*b`, 'aab', ['aab', '']],
  [r`(a|(b))+?c`, 'bac', ['bac', 'a', 'b']],
  [r`(?!(a)b)\w(.)`, 'ab😀', ['b😀', null, '😀']],
  [r`^.{2}\x41\101\-`, '😀😀AA-', ['😀😀AA-']],
])('%s in %j', (pattern, text, groups) => {
  expect(search(pattern, text)).toEqual(groups)
})

test.each([
  ['(a', 'a "(" is not closed'],
  ['a)', 'a ")" closes nothing'],
  ['[a', 'a "[" is not closed'],
  ['a**', 'nothing to repeat'],
  [r`\q`, r`the escape \q is not known`],
  ['(?P=x)', 'there is no group x'],
  ['(?<=a+)b', 'must have a fixed length'],
  ['[z-a]', 'a range is wrong'],
  ['(ab){99999}', 'too large'],
  [`${'('.repeat(101)}${')'.repeat(101)}`, 'nested more than 100'],
])('%s is refused', (pattern, message) => {
  expect(() => new PythonPattern(pattern)).toThrow(message)
})

test("it agrees with JavaScript's engine wherever the two languages do", () => {
  const { pattern } = fc.letrec((tie) => ({
    atom: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', '.', '[ab]', '[^a]'),
      fc.tuple(tie('pattern'), tie('pattern')).map(([x, y]) => `(?:${x}|${y})`),
    ),
    // The languages differ on loop iterations that match the empty string, so each piece consumes a character.
    piece: fc
      .tuple(tie('atom'), fc.constantFrom('', '+', '+?', '{1,2}', '*b', '??a', '(?=a)', '(?<!b)', '$'))
      .map((parts) => parts.join('')),
    pattern: fc.array(tie('piece'), { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join('')),
  }))
  fc.assert(
    fc.property(pattern, pattern, fc.stringMatching(/^[abc]{0,14}$/), (first, second, text) => {
      const source = `(${first})(${second})`
      expect(search(source, text)).toEqual(new RegExp(source).exec(text)?.slice())
      // This prefix wastes enough work to turn memoization on, which must not change the result.
      const late = `-(?:-|--)*=|${source}`
      const long = `${'-'.repeat(13)}${text}`
      expect(search(late, long)).toEqual(new RegExp(late).exec(long)?.slice())
    }),
  )
})

test.each([
  ['^(a+)+$', `${'a'.repeat(60_000)}!`],
  [r`^(\w+\s?)*$`, `${'word '.repeat(12_000)}!`],
  [r`\s+$`, `${' '.repeat(60_000)}x`],
  [r`(.*) from (.*) port (\d+)$`, ' from  port '.repeat(5000)],
])('%s, which can take a backtracking engine for ever, gets its answer', (pattern, text) => {
  expect(search(pattern, text)).toBeUndefined()
})

test('with a back-reference, a hopeless search is stopped', () => {
  expect(() => search(r`^(a+)+\1$`, `${'a'.repeat(100)}!`)).toThrow('stopped after 5,000,000 steps')
})

test.each([
  ['{{{a}}} {missing} {yes}', '{x} None True'],
  ['[{n:>4}] [{n:^7d}] [{n:03d}] [{a:*<4}] [{minus:+06.1f}]', '[  12] [  12   ] [012] [x***] [-002.2]'],
  [
    '{big:,} {n:#x} {n:b} {half:.0f} {half:.0%} {big:.2e} {big:g} {half:.3g}',
    '1,234,567 0xc 1100 0 50% 1.23e+06 1.23457e+06 0.5',
  ],
  ['{quote!r} {list} {accent!a} {quote:.2}', r`"it's\n" [1, 'a', None] '\xe9' it`],
  ['{time} {time:%d %b %H:%M}', '2026-01-01 00:00:02.500000 01 Jan 00:00'],
])('the template %s', (template, text) => {
  const fields = { a: 'x', n: 12, yes: true, minus: -2.25, half: 0.5, big: 1234567, quote: "it's\n", accent: 'é' }
  const more = { list: [1, 'a', null], time: new PythonDateTime(1767225602.5, new Zone('UTC')) }
  expect(compileTemplate(template)((name) => ({ ...fields, ...more })[name])).toBe(text)
})

test.each(['{', 'a}', '{}', '{a!x}', '{a:zz}'])('the template %s is refused', (template) => {
  expect(() => compileTemplate(template)).toThrow(SyntaxError)
})
