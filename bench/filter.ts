import { syslogFile } from './logs.js'
import { atMost, COMMAND, compare, type Row, usageOf } from './measure.js'

/** Compares the CPU time of `filter` and mawk, including start-up. Both read the same file on stdin. */
export async function filterSpeed(): Promise<Row[]> {
  const input = syslogFile('mixed.log', 2_000_000, (_, random) => Math.floor(random * 200))
  const { ours, peer, ratio } = await compare(
    7,
    () => usageOf([process.execPath, COMMAND, 'filter', '--threshold', '1000000000'], { input }).cpuSeconds,
    () => usageOf(['mawk', '++c[$4]<1e9'], { input }).cpuSeconds,
  )
  return [
    {
      work: '`filter`, two million syslog lines',
      ours: `${ours.toFixed(2)} s of CPU`,
      peer: `${peer.toFixed(2)} s, mawk`,
      result: `${ratio.toFixed(2)} times its CPU`,
      bound: atMost(ratio, 1.25),
    },
  ]
}
