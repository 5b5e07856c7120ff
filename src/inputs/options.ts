import * as z from 'zod'
import { oneOf, sender } from '../options/schemas.js'

export const relays = z
  .array(sender)
  .prefault([])
  .describe('Addresses and networks that are believed when they name another origin.')

export const startPosition = oneOf(['beginning', 'end'])
