import { listenUdp } from '../io/udp/listen.js'
import type { OnDatagram, SeverityCode } from '../io/udp/listener.js'
import type { Endpoint } from '../lib/endpoint.js'
import type { UdpPath } from '../options/udp-path.js'
import type { Input, InputContext } from './input.js'

interface Protocol {
  readonly name: string
  readonly onDatagram: OnDatagram
  readonly severityCode: SeverityCode
  isRelay(address: string): boolean
}

/** Starts an input that receives datagrams, and lets the kernel drop those of the devices that its pipeline blocks. */
export function startUdpInput(
  options: { readonly listen: Endpoint; readonly udp_path: UdpPath },
  context: InputContext,
  { name, onDatagram, severityCode, isRelay }: Protocol,
): Promise<Input> {
  return listenUdp(name, options, {
    onDatagram,
    warn: (topic, message) => context.warn(topic, message),
    blocking: {
      severityCode,
      // A relay's datagrams belong to the devices that they name, so they must be read.
      blockOn: (address) => (isRelay(address) ? undefined : context.blockOn(address)),
      watchBlocks: (listener, signal) => context.watchBlocks(listener, signal),
    },
  })
}
