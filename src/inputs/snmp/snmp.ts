import { TrapDecoder } from '../../formats/snmp/decoder.js'
import { readEnvelope } from '../../formats/snmp/envelope.js'
import { TrapMessage } from '../../formats/snmp/message.js'
import { senderTest } from '../../lib/sender-map.js'
import type { Input, InputContext } from '../input.js'
import { startUdpInput } from '../udp.js'
import type { SnmpInputOptions } from './options.js'
import { trapSeverityCode } from './severity-code.js'

/** A packet is counted against its sender only after it has presented the required credentials. */
export function startSnmp(options: SnmpInputOptions, context: InputContext): Promise<Input> {
  const decoder = new TrapDecoder(options)
  const isRelay = senderTest(options.relays)

  function onDatagram(packet: Buffer, address: string): Buffer | undefined {
    const envelope = readEnvelope(packet)
    if (envelope?.community && !decoder.knows(envelope.community)) {
      context.refuse(address, 'its community is not among the communities')
      return undefined
    }
    if (envelope ? envelope.isTrap : decoder.open) {
      context.accept(new TrapMessage(() => decoder.decode(packet, envelope), address, isRelay(address)), false)
      return undefined
    }
    const decoded = decoder.decode(packet, envelope)
    if (decoded.trap) context.accept(new TrapMessage(() => decoded, address, isRelay(address)), false)
    else if (decoded.fault !== undefined) context.refuse(address, decoded.fault)
    // An inform is acknowledged even if it is dropped, because its sender would otherwise retransmit it.
    return decoded.answer
  }

  const severityCode = trapSeverityCode(decoder.open ? undefined : options.communities)
  return startUdpInput(options, context, { name: 'snmp', onDatagram, severityCode, isRelay })
}
