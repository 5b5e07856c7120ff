import * as z from 'zod'
import { SEVERITY_NAMES, severityNumber } from '../../formats/priority.js'
import { parseSender, senderKey } from '../../lib/sender-map.js'
import {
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

const deviceSchema = optionMap({
  address: sender.optional().describe('An address, a network or a source name.'),
  addresses: oneOrMore(sender).optional().describe('Several of them. Each address is counted apart.'),
  id: label.optional().describe('Carried into alarms. Addresses with one id share one alarm.'),
  partition: label.optional().describe('Carried into alarms.'),
  storm_policy: policy.optional().describe("In place of the check's."),
  storm_threshold: threshold.optional().describe("In place of the check's."),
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
  storm_policy: policy.prefault('D').describe('D: disabled. B: block. R: raise an alarm. A: both.'),
  storm_threshold: threshold.prefault(1000).describe('More messages than this in a round start a storm.'),
  storm_round_duration: interval.prefault('60s').describe('The length of a round.'),
  storm_threshold_reduction: numeric(z.number().min(0).max(1))
    .prefault(0.9)
    .describe('A storm lasts while each round brings this share of the threshold.'),
  storm_record_ttl: numeric(z.int().min(1)).prefault(10).describe('Silent rounds before a sender is forgotten.'),
  storm_min_severity: severity
    .prefault('error')
    .describe('Messages more severe than this are neither counted nor blocked.'),
  react: oneOf(['next_round', 'immediate'])
    .prefault('next_round')
    .describe('Whether a storm starts when the round ends or at the message that exceeds the threshold.'),
  unknown_senders: oneOf(['accept', 'refuse'])
    .prefault('accept')
    .describe('`refuse` drops every sender that `devices` does not cover.'),
  devices: devicesSchema
    .prefault([])
    .describe('Settings for single devices and networks. The most exact entry applies.'),
  max_sources: maxSources,
  shadow,
} satisfies Record<keyof StormOptions, z.ZodType>)

export type ParsedStorm = z.output<typeof stormSchema>

export function addressesOf({ address, addresses = [] }: StormDevice): readonly string[] {
  return address === undefined ? addresses : [address, ...addresses]
}
