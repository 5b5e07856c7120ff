import type { FormatName } from '../formats/log/format.js'
import type { DateOrder } from '../formats/time/orders.js'
import type { Zone } from '../formats/time/zone.js'
import { DEFAULT_API } from '../lib/default-api.js'
import type { PresetName } from '../presets/list.js'

/** The limit when there is no config. */
export const DEFAULT_LIMIT = { threshold: 1000, intervalSeconds: 5, unbanIterations: 4 } as const

/** The flags that choose the checks. */
export interface GuardFlags {
  readonly config?: string
  readonly pipeline?: string
  readonly preset?: readonly PresetName[]
  readonly threshold?: number
  /** In seconds. */
  readonly interval?: number
}

/** The flags that say how to read a log. */
export interface ReadFlags {
  readonly format?: FormatName | 'auto'
  readonly source?: string
  readonly time?: string
  readonly dateOrder?: DateOrder
  readonly timezone?: Zone
  readonly year?: number
}

export const DEFAULT_URL = `http://${DEFAULT_API}`

/** The flags that say which daemon to call. */
export interface ClientFlags {
  readonly url?: string
  readonly config?: string
  readonly json?: boolean
}
