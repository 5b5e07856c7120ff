import { TrapDecoder } from '../../formats/snmp/decoder.js'
import { readEnvelope } from '../../formats/snmp/envelope.js'
import { TrapMessage } from '../../formats/snmp/message.js'
import { listenUdp } from '../../io/udp.js'
import { senderTest } from '../../lib/sender-map.js'
import type { Input, InputContext } from '../input.js'
import type { SnmpInputOptions } from './options.js'

/** A packet counts against its sender only once it has shown the credentials that are asked for. */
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
    // An inform is acknowledged even if it is then dropped, or its sender would only send it again.
    const decoded = decoder.decode(packet, envelope)
    if (decoded.answer && port !== 0) socket.send(decoded.answer, port, address, () => undefined)
    if (decoded.trap) return context.accept(new TrapMessage(() => decoded, address, isRelay(address)), false)
    return decoded.fault === undefined ? undefined : context.refuse(address, decoded.fault)
  })
}
