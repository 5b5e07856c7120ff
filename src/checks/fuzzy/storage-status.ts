import { describeUdp, type UdpStatus } from '../../io/udp/status.js'
import { formatNumber, pluralize } from '../../lib/text.js'

/** Counts of the requests that the storage has served. `checks` includes `hits`. */
export interface StorageStats {
  checks: number
  hits: number
  adds: number
  deletes: number
  refused: number
  malformed: number
}

export interface FuzzyStorageStatus extends Readonly<StorageStats>, Partial<UdpStatus> {
  readonly hashes: number
  /** The address on which the storage is served, if any. */
  readonly listen?: string | undefined
  readonly problem?: string | undefined
}

declare module '../service.js' {
  interface ServiceStatuses {
    readonly fuzzy_storage?: FuzzyStorageStatus | undefined
  }
}

export const REQUEST_KINDS = ['checks', 'hits', 'adds', 'deletes', 'refused', 'malformed'] as const

/** Formats the line that `breakwater status` prints. */
export function describeStorage({ hashes, listen, ...requests }: FuzzyStorageStatus): string {
  const counts = REQUEST_KINDS.map((kind) => `${formatNumber(requests[kind])} ${kind}`).join(', ')
  return `fuzzy storage: ${pluralize(hashes, 'hash', 'hashes')}${listen ? `; on ${listen}: ${counts}${describeUdp(requests)}` : ''}`
}
