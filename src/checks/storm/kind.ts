import { describeTrap } from '../../formats/snmp/oids.js'
import { pluralize } from '../../lib/text.js'
import type { CheckKind } from '../kind.js'
import { type Device, resolveDevice } from './device.js'
import { addressesOf, type ParsedStorm, stormSchema } from './options.js'
import { Storm } from './storm.js'
import type { StormCheck } from './types.js'

const DEVICES_DESCRIBED = 20

export const stormKind: CheckKind<ParsedStorm, StormCheck> = {
  name: 'storm',
  schema: stormSchema,
  temporaryFailure: true,

  warnings({ storm_policy, devices, unknown_senders }) {
    if (devices.length > 0) return []
    if (unknown_senders === 'refuse')
      return [{ path: ['unknown_senders'], message: 'with no devices, this drops everything' }]
    return storm_policy === 'D'
      ? [{ path: [], message: 'does nothing under the policy D; set storm_policy to B, R or A' }]
      : []
  },

  describe(options) {
    const { devices, unknown_senders, exempt_oids = [] } = options
    const more = devices.length - DEVICES_DESCRIBED
    return [
      unknown_senders === 'refuse' ? 'drops unknown senders' : describeDevice(resolveDevice({}, options)),
      ...devices
        .slice(0, DEVICES_DESCRIBED)
        .map((own) => `${addressesOf(own).join(', ')}: ${describeDevice(resolveDevice(own, options))}`),
      ...(more > 0 ? [`and ${pluralize(more, 'more device')}`] : []),
      ...exempt_oids.map((oid) => `exempts ${describeTrap(oid)}`),
    ]
  },

  create: (options) => new Storm(options),
}

function describeDevice({ blocks, alarms, cause }: Device): string {
  const reactions = [...(blocks ? ['blocks'] : []), ...(alarms ? ['raises an alarm'] : [])]
  return reactions.length > 0 ? `${reactions.join(' and ')} at ${cause.reason}` : 'no limit'
}
