export const ATTACH = Symbol('attach')

/** The part of the result of `openSharedState` that guards and counters attach to. */
export interface Sharing {
  [ATTACH](name: string, guard: unknown): void
}
