import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: 'test/support/programs.ts',
    setupFiles: 'test/support/seed.ts',
    // With a bundle of certificates named, each of the many commands that the tests start would read it.
    env: { TZ: 'UTC', NODE_EXTRA_CA_CERTS: '' },
    testTimeout: 60_000,
  },
})
