import type * as z from 'zod'
import { endpoint } from '../../options/io-schemas.js'
import { optionMap } from '../../options/schemas.js'

export const milterInputSchema = optionMap({
  listen: endpoint('tcp')
    .prefault('127.0.0.1:11332')
    .describe(
      "The address to listen on, for Postfix's `smtpd_milters`. There is no authentication, so every client is trusted.",
    ),
})

export type MilterInputOptions = z.output<typeof milterInputSchema>
