import type { Metric } from '../lib/metric.js'

export const UDP_METRICS: readonly Metric[] = [
  {
    name: 'udp_kernel_drops_total',
    stat: 'kernel_drops',
    help: 'Datagrams that the kernel dropped before they were read.',
  },
]
