import type { Change, Store } from './store.js'

/** A store that is lost when the process exits. */
export class MemoryStore implements Store {
  readonly name = 'memory'
  readonly #records = new Map<string, string>()

  read(): Iterable<Change> {
    return Array.from(this.#records.values(), (record) => JSON.parse(record) as Change)
  }

  async write(changes: readonly Change[]): Promise<void> {
    for (const { section, key, value } of changes) {
      const id = JSON.stringify([section, key])
      if (value === undefined) this.#records.delete(id)
      else this.#records.set(id, JSON.stringify({ section, key, value }))
    }
  }

  async close(): Promise<void> {}
}
