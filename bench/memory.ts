import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { syslogFile } from './logs.js'
import { atMost, COMMAND, type Row, usageOf } from './measure.js'

const SOURCES = 10_000_000
const MEGABYTES = 300

export async function bytesPerSource(): Promise<Row[]> {
  const program = fileURLToPath(new URL('source-bytes.js', import.meta.url))
  return [100_000, 1_000_000].map((count) => {
    const [ours = 0, peer = 0] = ['ours', 'peer'].map((which) =>
      Number(execFileSync(process.execPath, ['--expose-gc', program, which, String(count)])),
    )
    return {
      work: `Memory for each of ${count.toLocaleString('en')} sources`,
      ours: `${ours.toFixed(0)} bytes`,
      peer: `${peer.toFixed(0)} bytes, rate-limiter-flexible`,
      result: `${(ours / peer).toFixed(2)} times its memory`,
      bound: atMost(ours / peer, 0.5),
    }
  })
}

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
      bound: { should: `stay under ${MEGABYTES} MB`, holds: peakMegabytes < MEGABYTES },
    }
  })
}
