import fc from 'fast-check'
import { expect, test } from 'vitest'
import { LogTemplates, MAX_TEMPLATES } from './log-templates.js'

function shapesOf(lines) {
  const shapes = new LogTemplates()
  for (const line of lines) shapes.add(line)
  return shapes.list()
}

test.each([
  [
    ['Interface Gi0/1 is down', 'Interface Gi0/22 is down', 'Interface Gi0/1 is up'],
    ['2 Interface <*> is down', '1 Interface <*> is up'],
  ],
  [
    ['ada', 'bob', 'cy', 'di', 'ed'].map((name) => `Invalid user ${name} from 192.0.2.7`),
    ['5 Invalid user <*> from <*>'],
  ],
  [
    ['took=5ms, id="a1" sshd[7]: done.', 'took=60ms, id="b2" sshd[8]: done.'],
    ['2 took=<*>, id="<*>" sshd[<*>]: done.'],
  ],
  [
    ['{"user":17,"ok":true}', '{"user":4,"ok":true}', ''],
    ['2 {"user":<*>,"ok":true}', '1 (empty)'],
  ],
])('groups %j', (lines, expected) => {
  expect(shapesOf(lines).map(({ count, shape }) => `${count} ${shape}`)).toEqual(expected)
})

test('counts every line once, in a fixed number of shapes', () => {
  const line = fc.array(fc.constantFrom('a', 'b', 'c', 'd', 'e', '7'), { maxLength: 9 }).map((words) => words.join(' '))
  fc.assert(
    fc.property(fc.array(line, { maxLength: 300, size: 'max' }), (lines) => {
      const shapes = shapesOf(lines)
      expect(shapes.reduce((sum, { count }) => sum + count, 0)).toBe(lines.length)
      expect(shapes.length).toBeLessThanOrEqual(MAX_TEMPLATES + 1)
    }),
  )
})
