import * as z from 'zod'
import { path } from '../../options/io-schemas.js'
import { flag, optionMap } from '../../options/schemas.js'
import { startPosition } from '../options.js'

export const journalInputSchema = optionMap({
  units: z
    .array(z.string().min(1))
    .prefault([])
    .describe('Only these units. A pattern such as `sshd@*` finds only those that have logged before the start.'),
  matches: z
    .array(z.string().regex(/^(\+|[A-Z_][A-Z\d_]*=.*)$/s, 'must be FIELD=value, or +'))
    .prefault([])
    .describe('Only entries with these fields, as `journalctl` takes them.'),
  directory: path.optional().describe("A journal folder other than the system's."),
  merge: flag.prefault(false).describe('Read the journals of other machines too.'),
  start: startPosition.prefault('end').describe('Where to begin at the very first start.'),
})

export type JournalInputOptions = z.output<typeof journalInputSchema>
