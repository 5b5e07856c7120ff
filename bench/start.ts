import { spawnSync } from 'node:child_process'
import { atMost, COMMAND, compare, type Row } from './measure.js'

const millisecondsOf = (...args: string[]): number => {
  const start = performance.now()
  if (spawnSync(process.execPath, args).status !== 0) throw new Error(`node ${args.join(' ')} failed`)
  return performance.now() - start
}

export async function startTime(): Promise<Row[]> {
  const { ours, peer, ratio } = await compare(
    41,
    () => millisecondsOf(COMMAND, '--help'),
    () => millisecondsOf('-e', '0'),
  )
  return [
    {
      work: '`breakwater --help`',
      ours: `${ours.toFixed(0)} ms`,
      peer: `${peer.toFixed(0)} ms, \`node -e 0\``,
      result: `${ratio.toFixed(2)} times its time`,
      bound: atMost(ratio, 2),
    },
  ]
}
