import * as z from 'zod'
import { type BlockFile, type Entry, entriesOf, isBlock } from '../../../importing/block-file.js'
import { numeric } from '../../../options/schemas.js'
import { itemsOf, split } from './entries.js'

/** The scores that one file sets. */
export class Scores {
  readonly weights = new Map<string, number>()
  /** The entries of the `actions` blocks, which hold the thresholds. */
  readonly actions: Entry[] = []
  /** The weight of every symbol that has none of its own. */
  unknownWeight: number | undefined
  readonly #file: BlockFile

  constructor(file: BlockFile) {
    this.#file = file
  }

  /** Collects symbol weights and actions from the entry, at any depth. */
  collect(entry: Entry): void {
    for (const item of itemsOf(entry)) if (isBlock(item.value)) this.#collectBlock(item)
  }

  #collectBlock(block: Entry): void {
    const [unknown, entries] = split(entriesOf(block), 'unknown_weight')
    for (const entry of unknown) this.unknownWeight = this.#number(entry)
    const last = (...keys: string[]): Entry | undefined => entries.findLast(({ key }) => keys.includes(key))
    const weight = last('weight', 'score', 'weght')
    if (block.key === 'actions') {
      for (const entry of entries) if (entry.value !== 'null') this.actions.push(entry)
    } else if (weight && !isBlock(weight.value)) {
      if (weight.key === 'weght') this.#file.note(weight, 'read as "weight"')
      this.weights.set(block.name ?? String(last('name')?.value ?? block.key), this.#number(weight))
    } else {
      for (const entry of entries) this.collect(entry)
    }
  }

  #number(entry: Entry): number {
    return this.#file.read(entry, numeric(z.number()))
  }
}
