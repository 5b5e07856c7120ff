import * as z from 'zod'
import type { Duration } from '../../lib/units.js'
import { fileText, secret } from '../../options/io-schemas.js'
import { interval, optionMap } from '../../options/schemas.js'

export interface SharedStateOptions {
  /** The prefix of every Redis key. Nodes with the same prefix share their state. Defaults to `breakwater`. */
  readonly prefix?: string | undefined
  /** How often a node sends its counts to Redis and fetches the totals. Defaults to 200ms. */
  readonly sync_interval?: Duration | undefined
  /** `username` and `password` override the credentials in the address. */
  readonly username?: string | undefined
  readonly password?: string | undefined
  readonly sentinel_password?: string | undefined
  /** For TLS, as PEM text: `ca` is the certificate authority to trust, and `cert` and `key` identify this client. */
  readonly ca?: string | undefined
  readonly cert?: string | undefined
  readonly key?: string | undefined
}

/** A config file refers to secrets and files, whereas a library caller passes their text. */
function schemaWith(secretSchema: z.ZodType<string>, pem: z.ZodType<string>) {
  return optionMap({
    prefix: z
      .string()
      .regex(/^[\w.:-]{1,100}$/, 'may have only letters, digits, _ . : and -')
      .prefault('breakwater')
      .describe('The prefix of every Redis key. Nodes with the same prefix share their state.'),
    sync_interval: interval
      .refine((seconds) => seconds >= 0.01 && seconds <= 3600, 'must be from 10ms to 1h')
      .prefault('200ms')
      .describe('How often a node sends its counts to Redis and fetches the totals.'),
    username: z.string().min(1).optional().describe('The Redis user name. It overrides a user name in the address.'),
    password: secretSchema.optional().describe('The Redis password. It overrides a password in the address.'),
    sentinel_password: secretSchema.optional().describe('The password for the Sentinels, if they require one.'),
    ca: pem
      .optional()
      .describe(
        "The certificate authority to trust for TLS, as a PEM file. If unset, Node's default authorities are trusted.",
      ),
    cert: pem.optional().describe('The TLS client certificate, as a PEM file, for a server that requires one.'),
    key: pem.optional().describe('The private key for `cert`, as a PEM file.'),
  } satisfies Record<keyof SharedStateOptions, z.ZodType>)
}

export const redisSchema = schemaWith(secret, fileText)
export const sharedStateSchema = schemaWith(z.string(), z.string())
export type RedisOptions = z.output<typeof sharedStateSchema>
