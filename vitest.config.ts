import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: 'test/support/programs.ts',
    setupFiles: 'test/support/seed.ts',
    env: {
      TZ: 'UTC',
      // If this named a certificate bundle, each of the many commands that the tests start would have to read it.
      NODE_EXTRA_CA_CERTS: '',
      // Limits the heap of the tests and their child processes, so that unbounded memory use fails a test.
      NODE_OPTIONS: '--max-old-space-size=512',
    },
    testTimeout: 60_000,
    // Use two workers even on two cores, because many tests mostly wait for a server.
    maxWorkers: Math.max(2, availableParallelism() - 1),
  },
})
