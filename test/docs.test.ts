import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { loadConfig } from '../src/config/load.js'
import { ConfigFile } from '../src/options/config-file.js'
import { breakwater } from './support/command.js'
import { LIMITS } from './support/limits.js'

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const text = (page) => readFileSync(page, 'utf8')

function blocks(language) {
  const fenced = new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms')
  return PAGES.flatMap((page) => Array.from(text(page).matchAll(fenced), ([, code]) => [page, code]))
}

test.each(blocks('yaml'))('a config in %s is valid (%#)', (page, code) => {
  expect(loadConfig(new ConfigFile(page, Buffer.from(code))).warnings).toEqual([])
})

test.each(blocks('js'))('a program in %s prints what its comments say (%#)', (_, code) => {
  const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module'], { input: code, encoding: 'utf8' })
  expect(stderr + stdout).toBe(Array.from(code.matchAll(/^console\.log.* \/\/ (.*\n)/gm), ([, line]) => line).join(''))
})

test.each(blocks('console'))('a command in %s prints what is shown (%#)', (_, code) => {
  const [, input, args, shown] = /^\$ (?:echo '(.*?)' \| )?breakwater ([^\n]*)\n(.*)/s.exec(code)
  expect(breakwater(args.split(' '), { cwd: '.', input }).stdout.slice(0, shown.length)).toBe(shown)
})

test('each limit has a test that takes its figures from the table', () => {
  const tests = readdirSync('test/limits')
    .map((name) => text(`test/limits/${name}`))
    .join('')
  expect([...LIMITS.keys()].filter((what) => !tests.includes(`'${what}'`) && !tests.includes(`"${what}"`))).toEqual([])
})

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  const broken = Array.from(text(page).matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)).filter(([, path, fragment]) => {
    const target = path ? join(dirname(page), path) : page
    if (!existsSync(target)) return true
    return (
      fragment && !Array.from(text(target).matchAll(/^#+ (.*)/gm), ([, heading]) => anchor(heading)).includes(fragment)
    )
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
