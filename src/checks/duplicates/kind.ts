import type { CheckKind } from '../../core/check-kind.js'
import { counted } from '../../core/text.js'
import { formatDuration } from '../../core/units.js'
import { Duplicates } from './duplicates.js'
import { duplicatesSchema, type ParsedDuplicates } from './options.js'

export const duplicatesKind: CheckKind<ParsedDuplicates, Duplicates> = {
  name: 'duplicates',
  schema: duplicatesSchema,
  warnings: () => [],
  describe: ({ limit, window }) => [
    `passes ${counted(limit, 'text')} that are nearly the same in ${formatDuration(window)}`,
  ],
  create: (options) => new Duplicates(options),
}
