import { cpus } from 'node:os'
import { counterSpeed, presetSpeed, restoreSpeed } from './bans.js'
import { campaigns, prosodyLatency, stanzaSpeed } from './chat.js'
import { checkSpeed } from './check.js'
import { datagrams } from './datagrams.js'
import { filterSpeed } from './filter.js'
import { compatibility, mail, millionHashes } from './mail.js'
import type { Row } from './measure.js'
import { bytesPerSource, memory } from './memory.js'
import { overload } from './overload.js'
import { pageCost } from './page.js'
import { recentMail } from './recent-mail.js'
import { scaling } from './scaling.js'
import { sharedSpeed, sizing, spreadTime } from './shared.js'
import { startTime } from './start.js'
import { besideMail, longestTurns } from './turns.js'

const BENCHMARKS = new Map<string, () => Promise<Row[]>>([
  ['check', checkSpeed],
  ['bytes', bytesPerSource],
  ['filter', filterSpeed],
  ['preset', presetSpeed],
  ['datagrams', datagrams],
  ['overload', overload],
  ['mail', mail],
  ['recent-mail', recentMail],
  ['start', startTime],
  ['scaling', scaling],
  ['memory', memory],
  ['counters', counterSpeed],
  ['restore', restoreSpeed],
  ['compatibility', compatibility],
  ['hashes', millionHashes],
  ['campaigns', campaigns],
  ['stanzas', stanzaSpeed],
  ['prosody', prosodyLatency],
  ['shared', sharedSpeed],
  ['sizing', sizing],
  ['spread', spreadTime],
  ['page', pageCost],
  ['turns', longestTurns],
  ['beside-mail', besideMail],
])

const wanted = process.argv.length > 2 ? process.argv.slice(2) : [...BENCHMARKS.keys()]
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}\n`)
console.log('| Work | Breakwater | Peer | Ratio |\n|---|---|---|---|')
for (const name of wanted) {
  const benchmark = BENCHMARKS.get(name)
  if (!benchmark) throw new Error(`there is no benchmark "${name}"; there are: ${[...BENCHMARKS.keys()].join(', ')}`)
  for (const { work, ours, peer, result, bound } of await benchmark()) {
    console.log(`| ${work} | ${ours} | ${peer} | ${result} |`)
    if (bound && !bound.holds) {
      const measured = result ? `${ours} (${result})` : ours
      console.error(
        `"${work}" is outside its regression bound: it should ${bound.should}, and it measured ${measured}.`,
      )
      process.exitCode = 1
    }
  }
}
