import { SyslogMessage } from '../../formats/syslog/message.js'
import { senderTest } from '../../lib/sender-map.js'
import type { Input, InputContext } from '../input.js'
import { startUdpInput } from '../udp.js'
import { ClockSkewMonitor } from './clock-skew.js'
import type { SyslogInputOptions } from './options.js'
import { syslogSeverityCode } from './severity-code.js'
import { listenStream } from './stream.js'

export function startSyslog(options: SyslogInputOptions, context: InputContext): Promise<Input> {
  const isRelay = senderTest(options.relays)
  const clocks = new ClockSkewMonitor((warning) => context.warn('clock', warning))
  const receive = (bytes: Buffer, peer: string, canWait: boolean, backlog: boolean): void => {
    const message = new SyslogMessage(bytes, peer, isRelay(peer), backlog)
    if (!backlog) clocks.sample(message)
    context.accept(message, canWait)
  }
  if (options.listen.scheme === 'udp')
    return startUdpInput(options, context, {
      name: 'syslog',
      onDatagram: (packet, address) => void receive(packet, address, false, false),
      severityCode: syslogSeverityCode,
      isRelay,
    })
  return listenStream(options, context, isRelay, (bytes, peer, backlog) => receive(bytes, peer, true, backlog))
}
