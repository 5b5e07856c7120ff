import * as z from 'zod'
import { contains, parseAddress, parseNetwork } from '../../lib/address.js'
import { truncate } from '../../lib/text.js'
import { attempt, oneOrMore } from '../../options/schemas.js'
import type { Entry } from './entry.js'
import { PythonPattern } from './python/pattern.js'
import { PythonDateTime, repr } from './python/values.js'
import { field, maybe, type StepKind, stepKind } from './step-kind.js'

const anyValue = z.unknown().refine((value) => value !== undefined, 'is missing')
const pattern = z.string().transform(attempt((source: string) => new PythonPattern(source)))
const network = z.string().transform(
  attempt((text: string) => {
    const parsed = parseNetwork(text.trim())
    if (!parsed) throw new RangeError(`"${text}" is not a valid address or network`)
    return { ...parsed, v6: text.includes(':') }
  }),
)

export const FILTERS: Readonly<Record<string, StepKind>> = {
  filter_equals: stepKind({ field, value: anyValue }, (args) => (entry) => equal(entry.get(args.field), args.value)),

  filter_in: stepKind({ field, values: z.array(z.unknown()) }, (args) => (entry) => {
    const value = entry.get(args.field) ?? null
    return args.values.some((each) => equal(value, each))
  }),

  filter_greaterOrEquals: comparison((a, b) => a >= b),
  filter_lowerOrEquals: comparison((a, b) => a <= b),

  filter_inNetworks: stepKind({ field, nets: z.array(network) }, (args) => (entry) => {
    const value = entry.get(args.field)
    if (value === undefined) return false
    const address = typeof value === 'string' ? parseAddress(value) : undefined
    if (!address) throw new TypeError(`${args.field} is ${formatValue(value)}, which is no address`)
    // As in Pyruse, an IPv4-mapped address such as ::ffff:192.0.2.7 matches no IPv4 network.
    return args.nets.some((net) => net.v6 === (value as string).includes(':') && contains(net, address))
  }),

  filter_pcre: stepKind(
    { field, re: pattern, save: maybe(z.array(field)) },
    (args) => (entry) => search(args.re, args.field, args.save ?? [], entry),
    (args) =>
      args.refine(({ re, save = [] }) => save.length <= re.groups, {
        path: ['save'],
        error: 'has more names than the pattern has groups',
      }),
  ),

  filter_pcreAny: stepKind(
    { field, re: oneOrMore(pattern) },
    (args) => (entry) => args.re.some((each) => search(each, args.field, [], entry)),
  ),

  filter_userExists: stepKind({ field }, (args, { userExists }) => (entry, { now }) => {
    const name = entry.get(args.field)
    return typeof name === 'string' && userExists(name, now)
  }),
}

export function formatValue(value: unknown): string {
  return truncate(repr(value), 80)
}

/** As in Python, true is 1 and false is 0. */
function booleanToNumber(value: unknown): unknown {
  return typeof value === 'boolean' ? Number(value) : value
}

function equal(a: unknown, b: unknown): boolean {
  if (typeof a === 'object' && typeof b === 'object') return !(a instanceof PythonDateTime) && repr(a) === repr(b)
  return booleanToNumber(a) === booleanToNumber(b)
}

function comparison(holds: (a: number | string, b: number | string) => boolean): StepKind {
  return stepKind({ field, value: z.union([z.number(), z.string()]) }, (args) => (entry) => {
    const value = booleanToNumber(entry.get(args.field))
    if (value === undefined) return false
    if (typeof value === typeof args.value) return holds(value as number | string, args.value)
    throw new TypeError(
      `${args.field} is ${formatValue(value)}, which cannot be compared with ${formatValue(args.value)}`,
    )
  })
}

function search(re: PythonPattern, name: string, save: readonly string[], entry: Entry): boolean {
  const value = entry.get(name)
  if (value !== undefined && typeof value !== 'string')
    throw new TypeError(`${name} is ${formatValue(value)}, and not text`)
  const groups = re.search(value ?? '')
  if (!groups) return false
  for (const [index, each] of save.entries()) entry.set(each, groups[index + 1])
  for (const [each, number] of re.names) entry.set(each, groups[number])
  return true
}
