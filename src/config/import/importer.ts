import type { Meta } from '../../core/event.js'
import type { ConfigFile } from '../config-file.js'

export interface Imported {
  readonly config: Meta
  /** What was not carried over, and what will behave differently. */
  readonly notes: readonly string[]
}

/** Turns another system's config into ours. Throws a ConfigError for one that the system would refuse. */
export type Importer = (file: ConfigFile) => Imported
