import { expect, test } from 'vitest'
import { severityReader } from '../../../test/support/bpf.js'
import { SyslogMessage } from '../../formats/syslog/message.js'
import { syslogSeverityCode } from './severity-code.js'

/** Every text of up to `length` characters. The alphabet has both neighbours of the digits. */
function texts(length) {
  return length === 0 ? [''] : ['', ...texts(length - 1).flatMap((rest) => [...'<>019/:'].map((first) => first + rest))]
}

test.each([0, 8])('the kernel finds the severity that a message has, at offset %i', (offset) => {
  const inKernel = severityReader(syslogSeverityCode, offset)
  const numbers = Array.from({ length: 1100 }, (_, number) => [`<${number}>x`, `<0${number}>`, ` <${number}>`])
  const packets = [...texts(5), ...numbers.flat(), '<\xb1>'].map((text) => Buffer.from(text, 'latin1'))
  const differing = packets.filter((packet) => inKernel(packet) !== new SyslogMessage(packet, '', false).severity)
  expect(differing.map(String)).toEqual([])
})
