import * as z from 'zod'
import { copyString } from '../../lib/text.js'
import { duration } from '../../options/schemas.js'
import { str } from './python/values.js'
import type { StepKind } from './step-kind.js'
import { field, maybe, stepKind } from './step-kind.js'
import type { Mapping } from './translations.js'
import { CONNECTION_PARTS } from './translations.js'

const DEFAULT_KEEP_SECONDS = 63

const constant = maybe(z.union([z.string(), z.number()]))
const parts = { addr: maybe(field), port: maybe(field), daddr: maybe(field), dport: maybe(field) }
const constants = { addrValue: constant, portValue: constant, daddrValue: constant, dportValue: constant }

export const TRANSLATION_ACTIONS: Readonly<Record<string, StepKind>> = {
  action_dnatCapture: stepKind(
    { saddr: field, sport: maybe(field), ...parts, ...constants, keepSeconds: maybe(duration) },
    (args, { translations }) => {
      // Pyruse groups mappings into time blocks of 2^n seconds, and keeps each until the end of the next block.
      const block = 2 ** Math.floor(args.keepSeconds ?? DEFAULT_KEEP_SECONDS).toString(2).length
      return (entry, { now }) => {
        const read = (name: string | undefined, fallback?: unknown): unknown => {
          const value = (name === undefined ? undefined : entry.get(name)) ?? fallback
          return typeof value === 'string' ? copyString(value) : value
        }
        const mapping: Mapping = {
          until: (Math.floor(now / block) + 2) * block,
          saddr: read(args.saddr),
          sport: read(args.sport),
          ...Object.fromEntries(CONNECTION_PARTS.map((part) => [part, read(args[part], args[`${part}Value`])])),
        }
        if (str(mapping.saddr ?? '') !== '' && str(mapping.addr ?? '') !== '') translations.add(mapping, now)
      }
    },
    (args) => args.refine(({ addr, addrValue }) => addr ?? addrValue, 'needs addr or addrValue'),
  ),

  action_dnatReplace: stepKind(
    { saddrInto: maybe(field), sportInto: maybe(field), ...parts },
    (args, { translations }) => {
      const given = CONNECTION_PARTS.filter((part) => args[part] !== undefined)
      const find = translations.indexBy(given)
      return (entry, { now }) => {
        const values = given.map((part) => entry.get(args[part] as string))
        const mapping = values.includes(undefined) ? undefined : find(values, now)
        if (mapping && args.saddrInto !== undefined) entry.set(args.saddrInto, mapping.saddr)
        if (mapping && args.sportInto !== undefined) entry.set(args.sportInto, mapping.sport ?? null)
      }
    },
    (args) =>
      args
        .refine(({ saddrInto, sportInto }) => saddrInto ?? sportInto, 'needs saddrInto or sportInto')
        .refine((given) => CONNECTION_PARTS.some((part) => given[part]), `needs one of ${CONNECTION_PARTS.join(', ')}`),
  ),
}
