import { type Boilerplate, UNUSUAL, USUAL, withBoilerplate } from './boilerplate.js'
import { corpus, recentSpam } from './corpus.js'
import type { Row } from './measure.js'
import { breakwater, learn, rspamd, scan, scanCost } from './scanners.js'

const SETTINGS: readonly (readonly [work: string, boilerplate: Boilerplate | undefined])[] = [
  ['Recent spam', undefined],
  ['The same, with a banner and a list footer on spam and ham', USUAL],
  ['The same, with a banner and a footer in unusual words', UNUSUAL],
]

/** Learns half of a corpus of recent spam, and scans the other half and the ham of the SpamAssassin corpus. */
export async function recentMail(): Promise<Row[]> {
  const clone = process.env.PHISHING_POT
  if (!clone) {
    console.error(
      '"recent-mail" is skipped. To run it, set PHISHING_POT to the path of a clone of rf-peixoto/phishing_pot.',
    )
    return []
  }
  const sets = { ...recentSpam(clone), ham: corpus().ham }
  const rows: Row[] = []
  for (const [work, boilerplate] of SETTINGS) {
    const prepared = (mails: readonly Buffer[]): Buffer[] =>
      mails.map((mail) => (boilerplate ? withBoilerplate(mail, boilerplate) : mail))
    const [learned, unseen, ham] = [prepared(sets.learned), prepared(sets.unseen), prepared(sets.ham)]
    const [ours, peer] = [await breakwater(), await rspamd()]
    await Promise.all([learn(ours, learned), learn(peer, learned)])
    const [spam, falsely, peerSpam, peerFalsely] = await Promise.all([
      scan(ours, unseen),
      scan(ours, ham),
      scan(peer, unseen),
      scan(peer, ham),
    ])
    const share = (count: number): string => `${((100 * count) / unseen.length).toFixed(1)}%`
    const least = boilerplate ? 0.55 : 0.72
    rows.push({
      work: `${work}: caught and rejected, of ${unseen.length}; ham hit, of ${ham.length}`,
      ours: `${share(spam.caught)} and ${share(spam.rejected)}; ${falsely.caught}`,
      peer: `${share(peerSpam.caught)} and ${share(peerSpam.rejected)}; ${peerFalsely.caught}, Rspamd`,
      result: `${(spam.caught / peerSpam.caught).toFixed(2)} times as many`,
      bound: {
        should: `catch at least ${Math.round(100 * least)}% of the spam and no ham`,
        holds: spam.caught >= least * unseen.length && falsely.caught === 0,
      },
    })
    if (!boilerplate)
      rows.push(
        await scanCost(
          'A scan of recent spam',
          ours,
          peer,
          unseen.filter((_, index) => index % 2 === 0),
        ),
      )
    await Promise.all([ours.stop(), peer.stop()])
  }
  return rows
}
