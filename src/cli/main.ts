#!/usr/bin/env node
import { unsupportedNode } from '../lib/node-version.js'

// The rest is imported only afterwards, because on an old Node it would fail with a less helpful error.
const problem = unsupportedNode()
if (problem) {
  console.error(`breakwater: ${problem}`)
  process.exitCode = 1
} else {
  await import('./run.js')
}
