import { Engine } from '../../../core/guard.js'
import { MailMessage } from '../../../formats/mail/message.js'
import { jsonLine, printable } from '../../../lib/printable.js'
import { warn, write } from '../../../terminal/terminal.js'
import type { OpenConfig } from '../../command-config.js'
import { describePart, describeSymbol, type FuzzySymbol } from '../findings.js'
import { hex } from '../hash.js'
import { type FuzzyFlags, fuzzyCheckOf, mailsUnder, NOTHING_TO_HASH, nameOf } from './setup.js'

const lines = (texts: readonly string[]): string => `${texts.map(printable).join('\n')}\n`

export async function check(paths: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<void> {
  const config = await open(flags, 'read')
  const fuzzy = await fuzzyCheckOf(config, flags.pipeline)
  if (fuzzy.stats().hashes === 0) warn(`nothing has been learned in ${config.stateName}`)
  const guard = new Engine({ checks: [fuzzy] })
  const warned = new Set<string>()
  for await (const mail of mailsUnder(paths)) {
    const message = new MailMessage(mail.bytes, {})
    const verdict = guard.judgePrepared(message, 0, await guard.prepare(message))
    const { score = 0, symbols = [], mail_action: action = 'no action' } = verdict
    const failures = verdict.notices?.flatMap(({ type, reason = '' }) => (type === 'check-failed' ? reason : [])) ?? []
    const warnings = [...(verdict.warnings ?? []), ...failures]
    for (const warning of warnings.filter((each) => !warned.has(each))) warn(`${nameOf(mail)}: ${warning}`)
    for (const warning of warnings) warned.add(warning)
    await write(
      flags.json
        ? jsonLine({
            file: mail.file,
            index: mail.index,
            symbols,
            score,
            action,
            ...(warnings.length > 0 && { warnings }),
          })
        : lines([
            `${nameOf(mail)}: ${symbols.length === 0 ? 'no match' : `${action}, with a score of ${score.toFixed(2)}`}`,
            ...symbols.flatMap((symbol) => [
              `  ${symbol.name} ${symbol.score.toFixed(2)}: ${describeSymbol(symbol, 128)}`,
              ...describeOrigin(symbol),
            ]),
          ]),
    )
  }
}

function describeOrigin({ matches: [match] }: FuzzySymbol): string[] {
  if (!match?.learned) return []
  const time = new Date(match.learned * 1000).toISOString().replace('.000', '')
  return [
    `    last learned at ${time}${match.message_id ? ` from ${match.message_id}` : ''}, with a total weight of ${match.weight}`,
  ]
}

export async function hash(paths: readonly string[], flags: FuzzyFlags, open: OpenConfig): Promise<void> {
  const fuzzy = await fuzzyCheckOf(await open(flags, 'none'), flags.pipeline)
  for await (const mail of mailsUnder(paths)) {
    const hashes = (await fuzzy.hashesOf(mail.bytes)).flatMap(({ rule, hashes: own }) =>
      own.map(({ part, kind, digest, shingles }) => ({
        rule,
        part,
        kind,
        digest: hex(digest),
        shingles: shingles && numbersOf(shingles),
      })),
    )
    await write(
      flags.json
        ? jsonLine({ file: mail.file, index: mail.index, hashes })
        : lines([
            `${nameOf(mail)}:${hashes.length === 0 ? ` ${NOTHING_TO_HASH}` : ''}`,
            ...hashes.map(({ rule, part, digest }) => `  ${digest}  ${describePart(part)}, for ${rule}`),
          ]),
    )
  }
}

/** Formats each little-endian shingle in hexadecimal, most significant digit first. */
function numbersOf(shingles: Uint8Array): string[] {
  return (hex(shingles.toReversed()).match(/.{16}/g) ?? []).reverse()
}
