import * as z from 'zod'
import { path } from '../../options/io-schemas.js'
import { flag, optionMap } from '../../options/schemas.js'
import { startPosition } from '../options.js'

export const journalInputSchema = optionMap({
  units: z
    .array(z.string().min(1))
    .prefault([])
    .describe(
      'Read only these systemd units. A pattern such as `sshd@*` matches only units that logged before the input started.',
    ),
  matches: z
    .array(z.string().regex(/^(\+|[A-Z_][A-Z\d_]*=.*)$/s, 'must be FIELD=value, or +'))
    .prefault([])
    .describe('Read only entries that match these `FIELD=value` filters, as in `journalctl`.'),
  directory: path.optional().describe('The journal folder to read. Unset: the system journal.'),
  merge: flag.prefault(false).describe('Read the journals of other machines too.'),
  start: startPosition
    .prefault('end')
    .describe('Where to start reading on the first run. Later runs resume from the stored position.'),
})

export type JournalInputOptions = z.output<typeof journalInputSchema>
