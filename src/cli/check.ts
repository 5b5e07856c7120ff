import { counted } from '../core/text.js'
import { readConfig } from './guard-from-flags.js'
import { printable, write } from './terminal.js'

/** Validates a config, loads its modules, and prints the limits that it puts in force. */
export async function check(path: string): Promise<void> {
  const { allow, pipelines, warnings } = await readConfig(path)
  const lines = [`${path} is valid${warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : ''}`]
  if (allow.length > 0) lines.push(`allow: ${counted(allow.length, 'sender')}`)
  for (const [name, entries] of pipelines) {
    lines.push(`pipeline ${name}${entries.length > 0 ? '' : ': no checks, so everything passes'}`)
    for (const entry of entries) {
      await entry.create()
      for (const [index, line] of entry.describe().entries())
        lines.push(index === 0 ? `  ${entry.name}: ${line}` : `    ${line}`)
    }
  }
  await write(`${lines.map(printable).join('\n')}\n`)
}
