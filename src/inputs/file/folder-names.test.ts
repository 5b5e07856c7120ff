import { readdirSync, statSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { FolderNames } from './folder-names.js'

vi.mock('node:fs')

/** Mocks a folder whose timestamp has a resolution of two seconds. */
function coarseFolder() {
  const folder = { now: 0, changedAt: 0, names: [] }
  statSync.mockImplementation(() => ({ ino: 1, ctimeNs: Math.floor(folder.changedAt / 2000) }))
  readdirSync.mockReset().mockImplementation(() => [...folder.names])
  return [folder, new FolderNames(() => folder.now)]
}

test('the names are never out of date', () => {
  const name = fc.string({ unit: fc.constantFrom('a', 'b', '.', 'é'), maxLength: 3 })
  const step = fc.record({
    wait: fc.constantFrom(0, 1, 900, 1999, 2001),
    added: fc.option(name, { freq: 2 }),
    prefix: name,
  })
  fc.assert(
    fc.property(fc.array(step, { minLength: 20 }), (steps) => {
      const [folder, names] = coarseFolder()
      for (const { wait, added, prefix } of steps) {
        folder.now += wait
        if (added) Object.assign(folder, { names: [...folder.names, added], changedAt: folder.now })
        expect(names.startingWith('logs', prefix)).toEqual(
          folder.names.filter((each) => each.startsWith(prefix)).sort(),
        )
      }
    }),
  )
})

test('a folder that stays as it is, is not listed again for each file', () => {
  const [folder, names] = coarseFolder()
  for (; folder.now < 100_000; folder.now += 1000) names.startingWith('logs', 'app')
  expect(readdirSync).toHaveBeenCalledTimes(4)
})
