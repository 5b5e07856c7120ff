import * as z from 'zod'
import { type Endpoint, parseEndpoint } from '../lib/endpoint.js'
import { attempt, mustBe, numberOrText, oneOrMore, optionMap } from './schemas.js'

/**
 * A value that is stored outside the config. Only the daemon resolves it, so `replay` needs no secrets.
 * The schemas below have the type of the resolved value: see src/options/external-values.ts.
 */
export class ExternalValue {
  readonly kind: 'path' | 'file' | 'env'
  readonly name: string

  constructor(kind: ExternalValue['kind'], name: string) {
    this.kind = kind
    this.name = name
  }
}

const text = z.string().min(1)
const external = (kind: ExternalValue['kind'], name: string): string =>
  new ExternalValue(kind, name) as unknown as string

/** A path, which is resolved against the config's folder. */
export const path: z.ZodType<string> = text.transform((name) => external('path', name))

/** A path, which is replaced by the text of the file. */
export const fileText: z.ZodType<string> = text.transform((name) => external('file', name))

export const secret: z.ZodType<string> = z
  .union([text, optionMap({ env: text }), optionMap({ file: text })], {
    error: (issue) =>
      issue.input === undefined ? mustBe('text', undefined) : 'must be text in quotes, { env: NAME } or { file: PATH }',
  })
  .transform((given) =>
    typeof given === 'string' ? given : 'env' in given ? external('env', given.env) : external('file', given.file),
  )
  .meta({
    id: 'secret',
    description:
      'A secret, given as plain text, as `{ env: NAME }` to read an environment variable, or as `{ file: PATH }` to read a file.',
  })

export function endpoint<const Scheme extends string>(...schemes: Scheme[]): z.ZodType<Endpoint<Scheme>> {
  return numberOrText('an address and a port').transform(attempt((given) => parseEndpoint(given, schemes)))
}

/** A program and its first arguments. They are never passed to a shell. */
export const command: z.ZodType<string[]> = oneOrMore(text)

// These names are inserted into firewall commands, so they must not contain a character that could end a name.
export const nftSetName = z
  .string()
  .trim()
  .regex(
    /^((ip|ip6|inet|bridge|netdev|arp) +)?[a-zA-Z_.][\w./-]* +[a-zA-Z_.][\w./-]*$/,
    'must be a family, a table and a set, such as "inet filter banned"',
  )
export const ipsetName = z.string().regex(/^\w[\w.:+-]{0,30}$/, 'must be the name of a set, of up to 31 characters')
