import { SyslogMessage } from '../../formats/syslog/message.js'
import { listenUdp } from '../../io/udp.js'
import { senderTest } from '../../lib/sender-map.js'
import type { Input, Intake } from '../input.js'
import type { OptionsOf } from '../options.js'
import { ClockWatch } from './clock-skew.js'
import { listenStream } from './stream.js'

export function startSyslog(options: OptionsOf<'syslog'>, intake: Intake): Promise<Input> {
  const isRelay = senderTest(options.relays)
  const clocks = new ClockWatch((warning) => intake.warn('clock', warning))
  const receive = (bytes: Buffer, peer: string, patient: boolean, backlog: boolean): void => {
    const message = new SyslogMessage(bytes, peer, isRelay(peer), backlog)
    if (!backlog) clocks.glanceAt(message)
    intake.accept(message, patient)
  }
  if (options.listen.scheme === 'udp')
    return listenUdp('syslog', options.listen, intake, (packet, from) => receive(packet, from.address, false, false))
  return listenStream(options, intake, isRelay, (bytes, peer, backlog) => receive(bytes, peer, true, backlog))
}
