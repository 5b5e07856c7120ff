import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { breakwater, folderWith, jsonLines } from '../support/command.js'
import { have } from '../support/programs.js'
import { redis } from '../support/redis.js'

const stored = (name) => readFileSync(join('test/promises/mail', name), 'utf8')
const SCORES = JSON.parse(stored('format-1/scores.json'))

function fuzzyIn(state, files = {}) {
  const cwd = folderWith(files)
  cpSync('test/promises/mail', cwd, { recursive: true })
  const run = (...args) => breakwater(['fuzzy', ...args, '-c', 'config.yaml', '--state', state], { cwd })
  const verdicts = (...paths) => jsonLines(run('check', '--json', ...paths).stdout)
  return {
    run,
    verdicts,
    scores: (...paths) => Object.fromEntries(verdicts(...paths).map(({ file, score }) => [file, score])),
  }
}

test('each mail that was learned into a folder of format 1 scores as it did', () => {
  expect(fuzzyIn('format-1/state').scores('mails')).toEqual(SCORES)
})

test('each mail in an export of format 1 scores as it did', () => {
  const { run, scores } = fuzzyIn('state')
  run('import', 'format-1/hashes.jsonl')
  expect(scores('mails')).toEqual(SCORES)
})

test.runIf(have('redis-server'))(
  'each mail of format 1 in Redis scores as it did, and its short hash deletes it',
  async () => {
    const server = await redis()
    for (const command of jsonLines(stored('format-1/redis.jsonl'))) await server.call(...command)
    const { run, verdicts, scores } = fuzzyIn(server.url)
    expect(scores('mails')).toEqual(SCORES)
    const [{ hash }] = verdicts('mails/phish.eml')[0].symbols[0].matches
    expect(run('del', hash.slice(0, 10)).stderr).toContain('forgot 1 hash')
    expect(scores('mails/phish.eml')).toEqual({ 'mails/phish.eml': 0 })
  },
)

test('a hash of format 1 matches a near copy, adds to a new weight, is rescued and is deleted', () => {
  const phish = stored('mails/phish.eml')
  const { run, verdicts } = fuzzyIn('format-1/state', {
    copy: phish.replace('Hello Ada', 'Hello Cy'),
    genuine: phish.replaceAll('quillbank-help.example.net', 'quillbank.example.com'),
    quoting: `Subject: Re: You won\n\nDo not answer this.\n\n> ${stored('mails/greeting-a.eml').trim().split('\n').at(-1)}`,
  })
  const actions = () => verdicts('copy', 'genuine', 'quoting').map(({ action }) => action)
  expect(actions()).toEqual(['reject', 'reject', 'add header'])
  run('add', '-f', '3', 'genuine')
  expect(actions()).toEqual(['reject', 'no action', 'add header'])
  run('add', '-f', '1', '-w', '3', 'mails/phish.eml')
  expect(verdicts('mails/phish.eml')[0].symbols[0].matches[0].weight).toBe(13)
  expect(run('del', 'mails/phish.eml').stderr).toContain('forgot 2 hashes')
  expect(actions()[0]).toBe('no action')
})

test('each mail in an export of format 2 still has the hashes that it was stored with', () => {
  const { run, verdicts } = fuzzyIn('state')
  run('import', 'format-2/hashes.jsonl')
  expect(run('export').stdout).toBe(stored('format-2/hashes.jsonl'))
  const probabilities = verdicts('mails').map(({ symbols }) => symbols[0]?.matches[0].probability)
  expect(probabilities).toEqual(Object.keys(SCORES).map(() => 1))
})
