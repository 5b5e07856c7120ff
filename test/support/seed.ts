import fc from 'fast-check'

// The same cases on every run. For a longer search: SEED=7 RUNS=20000 npm test
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 300) })
