import { cpus } from 'node:os'
import { counterSpeed, presetSpeed, restoreSpeed } from './bans.js'
import { campaigns, prosodyLatency, stanzaSpeed } from './chat.js'
import { checkSpeed } from './check.js'
import { datagrams } from './datagrams.js'
import { filterSpeed } from './filter.js'
import { compatibility, mail, millionHashes } from './mail.js'
import type { Row } from './measure.js'
import { memory } from './memory.js'
import { pageCost } from './page.js'
import { sharedSpeed, sizing, spreadTime } from './shared.js'

const BENCHMARKS = new Map<string, () => Promise<Row[]>>([
  ['check', checkSpeed],
  ['filter', filterSpeed],
  ['memory', memory],
  ['datagrams', datagrams],
  ['preset', presetSpeed],
  ['counters', counterSpeed],
  ['restore', restoreSpeed],
  ['mail', mail],
  ['compatibility', compatibility],
  ['hashes', millionHashes],
  ['campaigns', campaigns],
  ['stanzas', stanzaSpeed],
  ['prosody', prosodyLatency],
  ['shared', sharedSpeed],
  ['sizing', sizing],
  ['spread', spreadTime],
  ['page', pageCost],
])

const wanted = process.argv.length > 2 ? process.argv.slice(2) : [...BENCHMARKS.keys()]
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}\n`)
console.log('| Work | Breakwater | Peer | Ratio | Target |\n|---|---|---|---|---|')
for (const name of wanted) {
  const benchmark = BENCHMARKS.get(name)
  if (!benchmark) throw new Error(`there is no benchmark "${name}"; there are: ${[...BENCHMARKS.keys()].join(', ')}`)
  for (const { work, ours, peer, result, target, met } of await benchmark()) {
    console.log(`| ${work} | ${ours} | ${peer} | ${result} | ${target ? `${target}: ${met ? 'met' : 'MISSED'}` : ''} |`)
    if (met === false) process.exitCode = 1
  }
}
