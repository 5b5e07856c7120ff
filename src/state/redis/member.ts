import type { Engine } from '../../core/guard.js'
import type { Stage } from '../../core/stage.js'

/** One check of one guard, as all nodes know it. */
export interface SharedCheck {
  /** The guard's name and the check's. */
  readonly scope: string
  readonly engine: Engine
  readonly stage: Stage
  /** Called when another node has changed a source's ban. */
  readonly onRemoteChange: (source: string) => void
}

/** A check in shadow shares only with others in shadow. Else its bans would be real on those nodes. */
export function scopeOf(guard: string, check: string, shadow: boolean): string {
  return `${encodeURIComponent(guard)}/${encodeURIComponent(check)}${shadow ? '~shadow' : ''}`
}

/** The key may be any text. Half a surrogate pair would not come back from Redis as it went. */
export const idOf = (scope: string, key: string): string => `${scope} ${JSON.stringify(key).slice(1, -1)}`

export function partsOf(id: string): readonly [scope: string, key: string] {
  const space = id.indexOf(' ')
  return [id.slice(0, space), JSON.parse(`"${id.slice(space + 1)}"`) as string]
}

/** The first of a set or a map, without a copy of all. */
export function firstOf<Item>(items: Iterable<Item>, count: number): Item[] {
  const first: Item[] = []
  for (const item of items) if (first.push(item) === count) break
  return first
}
