import { createChecks } from '../config/check-entry.js'
import { CommandServices } from '../config/command-services.js'
import type { Config } from '../config/load.js'
import { printable } from '../lib/printable.js'
import { messageOf, pluralize } from '../lib/text.js'
import { warn, write } from '../terminal/terminal.js'
import { readConfig } from './read-config.js'

/** Validates a config, loads its modules, and prints the warnings that `serve` would log and the effective limits. */
export async function check(path: string): Promise<void> {
  const config = await readConfig(path)
  const { allow, pipelines } = config
  const { service } = new CommandServices(config, 'none')
  const more = [...config.daemonWarnings, ...missingValueWarnings(config)]
  for (const { checks } of pipelines.values())
    more.push(...(await createChecks(checks, { service, ignoreMissing: true })).warnings)
  for (const warning of more) warn(warning)
  const warnings = [...config.warnings, ...more]
  const lines = [`${path} is valid${warnings.length > 0 ? `, with ${pluralize(warnings.length, 'warning')}` : ''}`]
  if (allow.length > 0) lines.push(`allow: ${pluralize(allow.length, 'sender')}`)
  for (const [name, { checks: entries, shadow }] of pipelines) {
    lines.push(
      `pipeline ${name}${shadow ? ', in shadow' : ''}${entries.length > 0 ? '' : ': no checks, so everything passes'}`,
    )
    for (const entry of entries) {
      for (const [index, line] of entry.describe().entries())
        lines.push(index === 0 ? `  ${entry.name}: ${line}` : `    ${line}`)
    }
  }
  await write(`${lines.map(printable).join('\n')}\n`)
}

/** Reports missing secrets and files as warnings, because a config is often checked on a machine that lacks them. */
function missingValueWarnings(config: Config): string[] {
  try {
    config.lookUp((all) => all)
    return []
  } catch (error) {
    return messageOf(error)
      .split('\n')
      .map((line) => `${line}; "serve" needs it`)
  }
}
