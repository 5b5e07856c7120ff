import * as z from 'zod'
import { fileText, secret } from '../options/io-schemas.js'
import { oneOf, size } from '../options/schemas.js'

export const queue = size
  .refine((bytes) => bytes >= 1024, 'must be at least 1KiB')
  .prefault('32MiB')
  .describe('What may wait for this output. At half of it, the inputs that can wait do.')

export const lineFormat = oneOf(['raw', 'json'])
  .prefault('raw')
  .describe('Each message as it came, or as an event with its source and verdict.')

/** The options for the destination of an HTTP request. */
export const webTarget = {
  url: secret.describe('Starts with `http://` or `https://`.'),
  headers: z
    .record(z.string().regex(/^[\w-]+$/), secret)
    .prefault({})
    .describe('Sent with each request.'),
  ca: fileText.optional().describe("The path of the authority to trust, in place of the system's."),
}
