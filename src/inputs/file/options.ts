import * as z from 'zod'
import { FORMAT_NAMES } from '../../formats/log/format.js'
import { compileSelector } from '../../formats/log/selector.js'
import { path } from '../../options/io-schemas.js'
import { attempt, oneOf, oneOrMore, optionMap } from '../../options/schemas.js'
import { startPosition } from '../options.js'

export const fileInputSchema = optionMap({
  path: oneOrMore(path).describe('Paths or globs, such as `/var/log/containers/*.log`.'),
  exclude: oneOrMore(path).optional().describe('Globs to leave out. Packed files always are.'),
  start: startPosition
    .prefault('beginning')
    .describe('Where to begin in the files that are there at the very first start.'),
  format: oneOf(FORMAT_NAMES).optional().describe('In place of detecting it.'),
  source: z
    .string()
    .transform(attempt((where: string) => compileSelector(where, 'source') && where))
    .optional()
    .describe('A field, a column number or a pattern, as for `--source`.'),
})

export type FileInputOptions = z.output<typeof fileInputSchema>
