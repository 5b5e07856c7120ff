import { JSON_TYPES } from '../../lib/json-schema.js'
import { formatNumber, pluralize } from '../../lib/text.js'

export type UdpStatus = {
  readonly udp_path: 'batched' | 'plain'
  /** Why the plain path is in use, or what limits the batched path. */
  readonly udp_path_reason?: string | undefined
  /** Datagrams that were lost because they were not read in time. Only Linux reports them. */
  readonly kernel_drops: number | undefined
  /** Datagrams of blocked senders that the kernel dropped on purpose. They also count as received and dropped. */
  readonly kernel_blocked: number
  /** The part of `kernel_blocked` that was divided among its senders by an estimate. */
  readonly kernel_blocked_estimated: number
  /** The senders that are currently steered away from the shared sockets. */
  readonly loud_senders: number
}

/** The same fields, for the OpenAPI description. */
export const UDP_STATUS_SCHEMAS: Record<keyof UdpStatus, object> = {
  udp_path: JSON_TYPES.text,
  udp_path_reason: JSON_TYPES.text,
  kernel_drops: JSON_TYPES.count,
  kernel_blocked: JSON_TYPES.count,
  kernel_blocked_estimated: JSON_TYPES.count,
  loud_senders: JSON_TYPES.count,
}

/** Returns the text that `breakwater status` appends to a listener's line. It is empty for other inputs. */
export function describeUdp(status: Partial<UdpStatus>): string {
  const { udp_path, udp_path_reason, kernel_drops, kernel_blocked, kernel_blocked_estimated, loud_senders } = status
  const estimated = kernel_blocked_estimated ? ` (${formatNumber(kernel_blocked_estimated)} estimated)` : ''
  return [
    kernel_blocked ? `, ${formatNumber(kernel_blocked)} of them blocked in the kernel${estimated}` : '',
    kernel_drops ? `, ${formatNumber(kernel_drops)} dropped by the kernel for lack of room` : '',
    udp_path ? `; ${udp_path} path` : '',
    udp_path_reason ? ` (${udp_path_reason})` : '',
    loud_senders ? `, ${pluralize(loud_senders, 'loud sender')}` : '',
  ].join('')
}
