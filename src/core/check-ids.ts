import type { Stage } from './stage.js'

/** A check keeps its state for as long as it is the nth of its kind in its pipeline. */
export function idsOf(names: readonly string[]): string[] {
  return names.map((name, index) => {
    const earlier = names.slice(0, index).filter((other) => other === name).length
    return earlier === 0 ? name : `${name}#${earlier + 1}`
  })
}

export function stagesOf({ stages }: { readonly stages: readonly Stage[] }): Map<string, Stage> {
  return new Map(idsOf(stages.map(({ name }) => name)).map((id, index) => [id, stages[index] as Stage]))
}
