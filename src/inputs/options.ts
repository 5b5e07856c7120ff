import * as z from 'zod'
import { oneOf, sender } from '../options/schemas.js'

export const relays = z
  .array(sender)
  .prefault([])
  .describe('Addresses and networks of relays that are trusted to report the original sender of a message.')

export const startPosition = oneOf(['beginning', 'end'])
