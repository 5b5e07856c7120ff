// Runs the fuzzers of `npm test` for longer and with a new seed. Set SEED and RUNS to override the defaults.
import { buildIfStale, test } from './project.js'

buildIfStale()
const { SEED = String(Date.now() % 1e6), RUNS = '6000' } = process.env
console.error(`SEED=${SEED} RUNS=${RUNS}`)
test(['test/fuzz/', '--reporter=verbose', ...process.argv.slice(2)], { SEED, RUNS })
