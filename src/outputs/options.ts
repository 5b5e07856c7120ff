import * as z from 'zod'
import { fileText, secret } from '../options/io-schemas.js'
import { oneOf, size } from '../options/schemas.js'

export const queue = size
  .refine((bytes) => bytes >= 1024, 'must be at least 1KiB')
  .prefault('32MiB')
  .describe("The size of this output's queue. When it is half full, backpressure pauses the inputs that can wait.")

export const lineFormat = oneOf(['raw', 'json'])
  .prefault('raw')
  .describe('`raw` writes each message as it was received. `json` writes an event with its source and verdict.')

/** The options for the destination of an HTTP request. */
export const webTarget = {
  url: secret.describe('The URL to post to, starting with `http://` or `https://`.'),
  headers: z
    .record(z.string().regex(/^[\w-]+$/), secret)
    .prefault({})
    .describe('HTTP headers to send with each request.'),
  ca: fileText.optional().describe('The path of the CA certificate to trust instead of the default ones.'),
}
