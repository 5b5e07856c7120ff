import * as z from 'zod'
import { SEVERITY_NAMES, severityNumber } from '../../formats/priority.js'
import { GENERIC_TRAPS, parseOid } from '../../formats/snmp/oids.js'
import { parseSender, senderKey } from '../../lib/sender-map.js'
import {
  attempt,
  interval,
  maxSources,
  numberOrText,
  numeric,
  oneOf,
  oneOrMore,
  optionMap,
  sender,
  shadow,
} from '../../options/schemas.js'
import type { StormDevice, StormOptions } from './types.js'

const policy = oneOf(['D', 'B', 'R', 'A'])
const threshold = numeric(z.int().min(0))
const label = numberOrText('text or a number')
const severity = z.preprocess((value) => SEVERITY_NAMES[severityNumber(value) ?? -1] ?? value, z.enum(SEVERITY_NAMES))

const oid = z.string().transform(
  attempt((text: string) => {
    const parsed = parseOid(text)
    if (parsed) return parsed
    throw new Error(`"${text}" is not a numeric OID, nor one of ${[...GENERIC_TRAPS.keys()].join(', ')}`)
  }),
)

const deviceSchema = optionMap({
  address: sender.optional().describe("The device's address, network or source name."),
  addresses: oneOrMore(sender)
    .optional()
    .describe('Several addresses, networks or source names of one device. Each address is counted separately.'),
  id: label
    .optional()
    .describe("The device's ID, which is included in alarms. Addresses with the same ID share one alarm."),
  partition: label.optional().describe("A label that is included in the device's alarms."),
  storm_policy: policy.optional().describe("Overrides the check's `storm_policy` for this device."),
  storm_threshold: threshold.optional().describe("Overrides the check's `storm_threshold` for this device."),
} satisfies Record<keyof StormDevice, z.ZodType>).refine((device) => device.address ?? device.addresses, {
  path: ['address'],
  error: 'is missing; a device needs an address, a network or a source name',
})

export const devicesSchema = z.array(deviceSchema).superRefine(
  (devices, context) => {
    const owners = new Map<string, number>()
    devices.forEach((device, index) => {
      for (const address of addressesOf(device)) {
        const key = senderKey(parseSender(address))
        const owner = owners.get(key) ?? index
        owners.set(key, owner)
        if (owner !== index)
          context.addIssue({ code: 'custom', path: [index], message: `${address} is in devices[${owner}] too` })
      }
    })
  },
  { when: ({ issues }) => issues.length === 0 },
)

export const stormSchema = optionMap({
  storm_policy: policy
    .prefault('D')
    .describe('What to do during a storm. D: disabled. B: block the sender. R: raise an alarm. A: both.'),
  storm_threshold: threshold
    .prefault(1000)
    .describe('A storm starts when a sender sends more than this many messages in one round.'),
  storm_round_duration: interval
    .prefault('60s')
    .describe('The length of a round, the time window in which messages are counted.'),
  storm_threshold_reduction: numeric(z.number().min(0).max(1))
    .prefault(0.9)
    .describe('A storm ends after a round with fewer messages than this fraction of the threshold.'),
  storm_record_ttl: numeric(z.int().min(1))
    .prefault(10)
    .describe('A sender is forgotten after this many rounds without a message.'),
  storm_min_severity: severity
    .prefault('error')
    .describe('Messages more severe than this are neither counted nor blocked.'),
  exempt_oids: oneOrMore(oid)
    .optional()
    .describe(
      'SNMP traps with one of these OIDs, or an OID below one, are neither counted nor blocked. A generic trap may be named, such as `linkDown`.',
    ),
  react: oneOf(['next_round', 'immediate'])
    .prefault('next_round')
    .describe('Whether a storm starts at the end of the round or as soon as the threshold is exceeded.'),
  unknown_senders: oneOf(['accept', 'refuse'])
    .prefault('accept')
    .describe('What to do with senders that match no entry in `devices`. `refuse` drops all their messages.'),
  devices: devicesSchema
    .prefault([])
    .describe('Settings for individual devices and networks. The most specific entry applies.'),
  max_sources: maxSources,
  shadow,
} satisfies Record<keyof StormOptions, z.ZodType>)

export type ParsedStorm = z.output<typeof stormSchema>

export function addressesOf({ address, addresses = [] }: StormDevice): readonly string[] {
  return address === undefined ? addresses : [address, ...addresses]
}
