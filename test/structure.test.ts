import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path/posix'
import { expect, test } from 'vitest'
import { createProgram } from '../src/cli/program.js'
import { BUILT_IN_COMPONENTS, servicesOf } from '../src/config/components.js'
import { IMPORTERS } from '../src/config/import.js'
import { PRESET_NAMES } from '../src/presets/list.js'

const SOURCES = new Map(
  readdirSync('src', { recursive: true })
    .filter((path) => path.endsWith('.ts') && !path.endsWith('.test.ts'))
    .map((path) => [path, readFileSync(join('src', path), 'utf8')]),
)

/** The folders of src/ in the order of the table in CONTRIBUTING.md, lowest layer first. */
const LAYERS = Array.from(
  readFileSync('CONTRIBUTING.md', 'utf8').matchAll(/^\| `src\/([\w-]+)\/`/gm),
  ([, name]) => name,
)

const folderOf = (path) => path.split('/')[0]

/** The files that a file imports, whether statically, dynamically or only for their types. */
function importsOf(path) {
  const found = SOURCES.get(path).matchAll(/(?:from |import |import\(|declare module )'(\.[^']*)\.js'/g)
  return Array.from(found, ([, target]) => `${join(dirname(path), target)}.ts`)
}

test('CONTRIBUTING.md lists every folder of src/', () => {
  const folders = [...SOURCES.keys()].filter((path) => path.includes('/')).map(folderOf)
  expect(LAYERS.toSorted()).toEqual([...new Set(folders)].sort())
})

test('a folder imports only the folders that are listed above it', () => {
  const upward = [...SOURCES.keys()]
    .filter((path) => path !== 'index.ts')
    .flatMap((path) => importsOf(path).map((target) => [path, target]))
    .filter(
      ([path, target]) => target === 'index.ts' || LAYERS.indexOf(folderOf(target)) > LAYERS.indexOf(folderOf(path)),
    )
  expect(upward).toEqual([])
})

test('no file imports itself through others, not even lazily or for a type', () => {
  const [finished, cycles] = [new Set(), []]
  function visit(path, trail) {
    if (trail.includes(path)) cycles.push([...trail.slice(trail.indexOf(path)), path].join(' → '))
    if (trail.includes(path) || finished.has(path)) return
    for (const target of importsOf(path)) visit(target, [...trail, path])
    finished.add(path)
  }
  for (const path of SOURCES.keys()) visit(path, [])
  expect(cycles).toEqual([])
})

/** Strings that are spelled like a component's name and mean something else. */
const HOMONYMS = [
  // The daemon's own API, and its URL scheme.
  'config/daemon-schema.ts http',
  'config/plan.ts http',
  'daemon/api/openapi.ts http',
  'daemon/input-set.ts http',
]

test('the general code names no component', () => {
  const kinds = [...Object.values(BUILT_IN_COMPONENTS).flat(), ...servicesOf(BUILT_IN_COMPONENTS)]
  const names = new Set([...kinds.map(({ name }) => name), ...PRESET_NAMES])
  const named = [...SOURCES]
    .filter(([path]) => ['core', 'config', 'daemon', 'state'].some((each) => path.startsWith(`${each}/`)))
    .flatMap(([path, text]) => [...names].filter((name) => text.includes(`'${name}'`)).map((name) => `${path} ${name}`))
  expect(named.sort()).toEqual(HOMONYMS)
})

test.each(['inputs', 'outputs', 'notifiers', 'checks'])(
  'each folder in %s/ has one kind, which is in the list',
  (family) => {
    const folders = readdirSync(join('src', family), { withFileTypes: true }).filter((entry) => entry.isDirectory())
    expect(BUILT_IN_COMPONENTS[family].map(({ name }) => name).sort()).toEqual(folders.map(({ name }) => name).sort())
  },
)

// The help cannot read the kinds, because loading them would slow every start.
test('the help of `import` names every importer', () => {
  const help = createProgram()
    .commands.find((command) => command.name() === 'import')
    .helpInformation()
  expect([...IMPORTERS.keys()].filter((system) => !help.includes(system))).toEqual([])
})
