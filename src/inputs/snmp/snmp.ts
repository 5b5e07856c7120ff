import { TrapDecoder } from '../../formats/snmp/decoder.js'
import { readEnvelope } from '../../formats/snmp/envelope.js'
import { TrapMessage } from '../../formats/snmp/message.js'
import { listenUdp } from '../../io/udp.js'
import { senderTest } from '../../lib/sender-map.js'
import type { Input, InputContext } from '../input.js'
import type { SnmpInputOptions } from './options.js'

/** A packet is counted against its sender only after it has presented the required credentials. */
export function startSnmp(options: SnmpInputOptions, context: InputContext): Promise<Input> {
  const decoder = new TrapDecoder(options)
  const isRelay = senderTest(options.relays)

  return listenUdp('snmp', options.listen, context, (packet, { address, port }, socket) => {
    const envelope = readEnvelope(packet)
    if (envelope?.community && !decoder.knows(envelope.community))
      return context.refuse(address, 'its community is not among the communities')
    if (envelope ? envelope.isTrap : decoder.open) {
      return context.accept(new TrapMessage(() => decoder.decode(packet, envelope), address, isRelay(address)), false)
    }
    // An inform is acknowledged even if it is then dropped, because its sender would otherwise retransmit it.
    const decoded = decoder.decode(packet, envelope)
    if (decoded.answer && port !== 0) socket.send(decoded.answer, port, address, () => undefined)
    if (decoded.trap) return context.accept(new TrapMessage(() => decoded, address, isRelay(address)), false)
    return decoded.fault === undefined ? undefined : context.refuse(address, decoded.fault)
  })
}
