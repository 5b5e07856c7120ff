import { execFileSync } from 'node:child_process'
import { configReference, type Schema } from './config-reference.js'
import { exampleLog } from './example-log.js'

/** The committed files that code writes, by their path. Run from the project's root, after a build. */
export function generatedFiles(): Record<string, string> {
  const schema = execFileSync(process.execPath, ['dist/cli/main.js', 'schema'], { encoding: 'utf8' })
  return {
    'config.schema.json': schema,
    'docs/config-reference.md': configReference(JSON.parse(schema) as Schema),
    'examples/shop.log': exampleLog(),
  }
}
