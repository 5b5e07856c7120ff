import type { TrapMessage } from '../../formats/snmp/message.js'
import { trapWriter } from '../../formats/snmp/trap.js'
import type { Endpoint } from '../../lib/endpoint.js'
import type { Encoder, Output } from '../kind.js'
import { asDatagram, DatagramSink } from '../socket-sinks.js'

export function openTrapOutput(to: Endpoint, community: string): Output {
  const write = trapWriter(community)
  const encode: Encoder = ({ message, verdict }) => {
    const { trap } = message as Partial<TrapMessage>
    const packet = trap && write(trap, verdict.source)
    return packet ? asDatagram(packet) : 'they are no traps, or cannot be written in version 2c'
  }
  return { sink: new DatagramSink('snmp', to), encode }
}
