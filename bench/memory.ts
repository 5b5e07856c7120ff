import { fileURLToPath } from 'node:url'
import { syslogFile } from './logs.js'
import { COMMAND, type Row, usageOf } from './measure.js'

const SOURCES = 10_000_000
const MEGABYTES = 300

export async function memory(): Promise<Row[]> {
  const input = syslogFile('distinct.log', SOURCES, (line) => line)
  const runs = {
    '`guard.check`': [fileURLToPath(new URL('many-sources.js', import.meta.url)), String(SOURCES)],
    '`filter`': [COMMAND, 'filter', '--threshold', '100'],
    '`replay`': [COMMAND, 'replay', '--threshold', '100', input],
  }
  return Object.entries(runs).map(([name, args]) => {
    const { peakMegabytes } = usageOf([process.execPath, ...args], { input })
    const result = `${peakMegabytes.toFixed(0)} MB at peak`
    return {
      work: `${name}, ten million distinct sources`,
      ours: result,
      peer: '',
      result: '',
      target: `under ${MEGABYTES} MB`,
      met: peakMegabytes < MEGABYTES,
    }
  })
}
