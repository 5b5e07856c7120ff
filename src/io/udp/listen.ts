import { type Endpoint, formatEndpoint } from '../../lib/endpoint.js'
import { messageOf } from '../../lib/text.js'
import type { UdpPath } from '../../options/udp-path.js'
import { listenBatched } from './batched.js'
import type { Port, Receiver } from './listener.js'
import { listenPlain } from './plain.js'

export interface UdpListener extends Omit<Port, 'port'> {
  /** For example, `syslog udp://127.0.0.1:5514`. */
  readonly name: string
}

/** Listens on the batched path if it is wanted and works here, and otherwise on one plain socket. */
export async function listenUdp(
  kind: string,
  { listen, udp_path }: { readonly listen: Endpoint; readonly udp_path: UdpPath },
  receiver: Receiver,
): Promise<UdpListener> {
  const bound =
    udp_path === 'plain'
      ? await listenPlain(listen, receiver, 'the config asks for it')
      : // If the address itself is at fault, the plain socket fails too, and its error is the one to report.
        await listenBatched(listen, receiver).catch((error: unknown) => listenPlain(listen, receiver, messageOf(error)))
  let stopped: Promise<void> | undefined
  return {
    name: `${kind} ${formatEndpoint({ ...listen, port: bound.port })}`,
    stats: () => bound.stats(),
    stop() {
      stopped ??= bound.stop()
      return stopped
    },
  }
}
