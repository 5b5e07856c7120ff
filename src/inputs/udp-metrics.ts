import type { Metric } from '../lib/metric.js'

export const UDP_METRICS: readonly Metric[] = [
  {
    name: 'udp_kernel_drops_total',
    stat: 'kernel_drops',
    help: 'Datagrams that the kernel dropped before they were read.',
  },
  {
    name: 'udp_kernel_blocked_total',
    stat: 'kernel_blocked',
    help: 'Datagrams of blocked devices that the kernel dropped on purpose. They count as received and dropped.',
  },
  {
    name: 'udp_kernel_blocked_estimated_total',
    stat: 'kernel_blocked_estimated',
    help: 'The part of udp_kernel_blocked_total that was divided among the devices by an estimate.',
  },
  {
    name: 'udp_loud_senders',
    stat: 'loud_senders',
    help: 'Senders that are steered away from the shared sockets.',
  },
  {
    name: 'udp_batched',
    stat: 'udp_path',
    help: 'Whether an input uses the batched path, and not the plain socket.',
    samples: (path) => (path === undefined ? [] : [[{}, Number(path === 'batched')]]),
  },
]
