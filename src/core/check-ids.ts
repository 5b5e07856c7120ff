import { uniqueNames } from '../lib/unique-names.js'
import type { Stage } from './stage.js'

/** The name of the check that enforces an operator's bans. The daemon runs it first in every pipeline. */
export const MANUAL_BAN_CHECK = 'ban'

/**
 * Returns the stages of a guard by the ids under which their state is stored: `antispam`, `antispam#2` and so on.
 * A check therefore keeps its state as long as its position among the pipeline's checks of that name is unchanged.
 */
export function stagesOf({ stages }: { readonly stages: readonly Stage[] }): Map<string, Stage> {
  const ids = uniqueNames(
    stages.map(({ name }) => name),
    (name, number) => `${name}#${number}`,
  )
  return new Map(ids.map((id, index) => [id, stages[index] as Stage]))
}
