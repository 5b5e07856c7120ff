// The entry point imports this first, so that no other code of the package runs on an unsupported Node.
import { unsupportedNode } from '../lib/node-version.js'

const problem = unsupportedNode()
if (problem) throw new Error(`breakwater: ${problem}`)
