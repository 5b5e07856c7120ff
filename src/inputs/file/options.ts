import * as z from 'zod'
import { FORMAT_NAMES } from '../../formats/log/format.js'
import { compileSelector } from '../../formats/log/selector.js'
import { path } from '../../options/io-schemas.js'
import { attempt, oneOf, oneOrMore, optionMap } from '../../options/schemas.js'
import { startPosition } from '../options.js'

export const fileInputSchema = optionMap({
  path: oneOrMore(path).describe('The files to follow, as paths or globs such as `/var/log/containers/*.log`.'),
  exclude: oneOrMore(path)
    .optional()
    .describe('Globs of files to skip. A glob in `path` never matches compressed files.'),
  start: startPosition
    .prefault('beginning')
    .describe(
      'Where to start reading the files that exist on the first run. Later runs resume from the stored offsets.',
    ),
  format: oneOf(FORMAT_NAMES).optional().describe('The log format. Unset: detected automatically.'),
  source: z
    .string()
    .transform(attempt((where: string) => compileSelector(where, 'source') && where))
    .optional()
    .describe("Where to find a line's source: a field, a column number or a pattern, as for `--source`."),
})

export type FileInputOptions = z.output<typeof fileInputSchema>
