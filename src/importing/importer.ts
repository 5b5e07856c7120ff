import type { Meta } from '../core/event.js'
import type { Path } from '../lib/problem.js'
import { nearestSpelling } from '../lib/spelling.js'
import { ConfigFile } from '../options/config-file.js'

export interface Imported {
  readonly config: Meta
  /** A comment for the top of the generated file. */
  readonly comment?: string
  /** What was not carried over, and what will behave differently. */
  readonly notes: readonly string[]
}

/** Converts another system's config to ours. Throws a ConfigError if that system would reject the config. */
export type Importer = (name: string, bytes: Buffer) => Imported

/** Creates an importer for a system whose config is YAML or JSON. */
export function fromConfigFile(convert: (file: ConfigFile) => Imported): Importer {
  return (name, bytes) => convert(new ConfigFile(name, bytes))
}

export type Note = (path: Path, message: string) => void

/** Collects an importer's notes, each with its position in the file. */
export class Notes {
  readonly #file: ConfigFile
  readonly #notes: string[] = []

  constructor(file: ConfigFile) {
    this.#file = file
  }

  under(at: Path): Note {
    return (path, message) => this.#notes.push(this.#file.describe({ path: [...at, ...path], message }))
  }

  list(): string[] {
    return [...this.#file.warnings, ...this.#notes]
  }
}

export function noteUnsupportedKeys(given: Meta, carried: readonly string[], note: Note): void {
  for (const key of Object.keys(given).filter((each) => !carried.includes(each))) {
    const nearest = nearestSpelling(key, carried)
    note(
      [key],
      `not carried over${nearest && Math.abs(nearest.length - key.length) < 3 ? `; did you mean "${nearest}"?` : ''}`,
    )
  }
}
