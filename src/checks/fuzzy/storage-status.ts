import { formatNumber, pluralize } from '../../lib/text.js'

/** The datagrams that the storage has served. The hits are among the checks. */
export interface StorageStats {
  checks: number
  hits: number
  adds: number
  deletes: number
  refused: number
  malformed: number
}

export interface FuzzyStorageStatus extends Readonly<StorageStats> {
  readonly hashes: number
  /** Where it is served, if it is. */
  readonly listen?: string | undefined
  readonly problem?: string | undefined
}

declare module '../service.js' {
  interface ServiceStatuses {
    readonly fuzzy_storage?: FuzzyStorageStatus | undefined
  }
}

export const REQUEST_KINDS = ['checks', 'hits', 'adds', 'deletes', 'refused', 'malformed'] as const

/** The line that `breakwater status` prints. */
export function describeStorage({ hashes, listen, ...requests }: FuzzyStorageStatus): string {
  const counts = REQUEST_KINDS.map((kind) => `${formatNumber(requests[kind])} ${kind}`).join(', ')
  return `fuzzy storage: ${pluralize(hashes, 'hash', 'hashes')}${listen ? `; on ${listen}: ${counts}` : ''}`
}
