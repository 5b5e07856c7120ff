export const ATTACH = Symbol('attach')

/** What `openSharedState` gives. */
export interface Sharing {
  [ATTACH](name: string, guard: unknown): void
}
