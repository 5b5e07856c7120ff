import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { createProgram } from '../../src/cli/program.js'
import { jsonSchema } from '../../src/config/schema.js'
import { ROUTES } from '../../src/daemon/api/routes.js'

function exportsOf(source) {
  const names = Array.from(source.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list]) => list).join()
  return names.match(/\w+/g).flatMap((name) => (name === 'type' ? [] : `export ${name}`))
}

function commandsOf(command, path = 'breakwater') {
  const flags = command.options.flatMap(({ short, long }) =>
    [short ?? [], long].flat().map((flag) => `${path} ${flag}`),
  )
  return [path, ...flags, ...command.commands.flatMap((each) => commandsOf(each, `${path} ${each.name()}`))]
}

function keysOf(node, path) {
  return [
    ...Object.entries(node.properties ?? {}).flatMap(([key, each]) => [
      `key ${path}.${key}`,
      ...keysOf(each, `${path}.${key}`),
    ]),
    ...[node.items, node.additionalProperties, ...(node.anyOf ?? [])].flatMap((each) =>
      each ? keysOf(each, path) : [],
    ),
  ]
}

test('all that was released is still there, and all that is there is on record', () => {
  const schema = jsonSchema()
  const surface = new Set([
    ...exportsOf(readFileSync('src/index.ts', 'utf8')),
    ...commandsOf(createProgram()),
    ...ROUTES.map(({ method, path }) => `route ${method.toUpperCase()} ${path}`),
    ...Object.entries({ config: schema, ...schema.definitions }).flatMap(([name, node]) => keysOf(node, name)),
  ])
  const released = readFileSync('test/promises/surface.txt', 'utf8').match(/.+/g)
  expect(
    released.filter((line) => !surface.has(line)),
    'programs depend on these',
  ).toEqual([])
  expect(
    [...surface].filter((line) => !released.includes(line)),
    'add these to surface.txt',
  ).toEqual([])
})
