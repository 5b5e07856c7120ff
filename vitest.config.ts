import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: 'test/support/programs.ts',
    setupFiles: 'test/support/seed.ts',
    env: {
      TZ: 'UTC',
      // With a bundle of certificates named, each of the many commands that the tests start would read it.
      NODE_EXTRA_CA_CERTS: '',
      // For the tests and all that they start, so that memory without a bound is a failure.
      NODE_OPTIONS: '--max-old-space-size=512',
    },
    testTimeout: 60_000,
    // On two cores as well: many tests mostly wait for a server.
    maxWorkers: Math.max(2, availableParallelism() - 1),
  },
})
