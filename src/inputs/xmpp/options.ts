import type * as z from 'zod'
import { endpoint } from '../../options/io-schemas.js'
import { optionMap } from '../../options/schemas.js'

export const xmppInputSchema = optionMap({
  listen: endpoint('tcp')
    .prefault('127.0.0.1:7374')
    .describe(
      "The address to listen on, for a chat server's module. There is no authentication, so every client is trusted.",
    ),
})

export type XmppInputOptions = z.output<typeof xmppInputSchema>
