import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: 'test/support/programs.ts',
    setupFiles: 'test/support/seed.ts',
    env: { TZ: 'UTC' },
    testTimeout: 60_000,
  },
})
