import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import type { CheckKind } from '../kind.js'
import { Duplicates } from './duplicates.js'
import { duplicatesSchema, type ParsedDuplicates } from './options.js'

export const duplicatesKind: CheckKind<ParsedDuplicates, Duplicates> = {
  name: 'duplicates',
  schema: duplicatesSchema,
  privateContent: true,
  describe: ({ limit, window }) => [
    `passes ${pluralize(limit, 'text')} that are nearly the same in ${formatDuration(window)}`,
  ],
  create: (options) => new Duplicates(options),
}
