import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { createGuard, fuzzy } from '../src/index.js'
import { serve } from './support/daemon.js'

const read = (name) => readFileSync(`test/cases/mail/${name}`)
const CASES = JSON.parse(read('cases.json'))
const OUTCOMES = {
  rejected: (score) => score >= 6,
  caught: (score) => score >= 3,
  delivered: (score) => score < 6,
  clean: (score) => score < 3,
}

/** Returns the mails whose outcome is wrong, each with its score. */
async function faultsOf(check, { learn, expect: expected }) {
  const guard = createGuard({ checks: [check] })
  for (const [flag, file] of learn) await check.add(read(file), flag, 10)
  const faults = {}
  for (const [file, outcome] of Object.entries(expected)) {
    const { score } = await guard.checkAsync({ source: 'a', data: read(file) })
    if (!OUTCOMES[outcome](score)) faults[file] = score
  }
  return faults
}

test.each(CASES)('$about', async (each) => {
  expect(await faultsOf(fuzzy(), each)).toEqual({})
})

describe('through the UDP protocol, which carries only digests and shingles', () => {
  test('every case has the same outcome', async () => {
    const daemon = await serve({ fuzzy_storage: { listen: '127.0.0.1:0', allow_update: ['127.0.0.1'] } })
    const servers = (await daemon.get('/v1/status')).fuzzy_storage.listen.replace('udp://', '')
    const faults = {}
    for (const each of CASES) {
      const keys = { fuzzy_key: each.about, fuzzy_shingles_key: each.about }
      Object.assign(faults, await faultsOf(fuzzy({ rules: [{ servers, ...keys }] }), each))
    }
    expect(faults).toEqual({})
  })
})
