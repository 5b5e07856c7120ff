import type { Engine } from '../../core/guard.js'
import type { Stage } from '../../core/stage.js'

/** A check whose state is shared with the same check on other nodes. */
export interface SharedCheck {
  /** Identifies the check on all nodes. It is built from the guard's name and the check's id. */
  readonly scope: string
  readonly engine: Engine
  readonly stage: Stage
  /** Called when another node has changed a source's ban. */
  readonly onRemoteChange: (source: string) => void
}

/**
 * A check in shadow mode gets a separate scope. Otherwise its bans would be enforced on nodes that are not in shadow.
 */
export function scopeOf(guard: string, check: string, shadow: boolean): string {
  return `${encodeURIComponent(guard)}/${encodeURIComponent(check)}${shadow ? '~shadow' : ''}`
}

/**
 * Joins a scope and any key. The key is JSON-escaped, because a lone surrogate would not survive a trip through Redis.
 */
export const idOf = (scope: string, key: string): string => `${scope} ${JSON.stringify(key).slice(1, -1)}`

export function partsOf(id: string): readonly [scope: string, key: string] {
  const space = id.indexOf(' ')
  return [id.slice(0, space), JSON.parse(`"${id.slice(space + 1)}"`) as string]
}

/** Returns the first `count` items without copying the whole collection. */
export function firstOf<Item>(items: Iterable<Item>, count: number): Item[] {
  const first: Item[] = []
  for (const item of items) if (first.push(item) === count) break
  return first
}
