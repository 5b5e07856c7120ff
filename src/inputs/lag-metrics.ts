import type { Metric } from '../lib/metric.js'

export const WAIT_METRICS: readonly Metric[] = [
  {
    name: 'input_waiting',
    stat: 'waiting',
    help: 'Whether an input is waiting for a slow output.',
    samples: (waiting) => [[{}, Number(waiting === true)]],
  },
  { name: 'input_wait_seconds_total', stat: 'wait_seconds', help: 'Time that an input has waited for slow outputs.' },
]

export const BEHIND_SECONDS: Metric = {
  name: 'input_behind_seconds',
  stat: 'behind_seconds',
  help: 'How long the oldest line that an input has not yet passed on has been waiting.',
}

export const BEHIND_BYTES: Metric = {
  name: 'input_behind_bytes',
  stat: 'behind_bytes',
  help: 'Bytes in the files of an input that it has not yet passed on.',
}
