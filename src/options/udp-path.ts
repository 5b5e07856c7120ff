import type * as z from 'zod'
import { oneOf } from './schemas.js'

export const udpPath = oneOf(['auto', 'plain'])
  .prefault('auto')
  .describe(
    'How UDP is received. `auto`: in batches, with loud senders isolated, where the system allows it. `plain`: on one ordinary socket.',
  )

export type UdpPath = z.output<typeof udpPath>
