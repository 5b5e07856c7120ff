import { type FuzzyMatch, SHORT_HASH_DIGITS } from '../../checks/fuzzy/findings.js'
import { fuzzyKind } from '../../checks/fuzzy/kind.js'
import type { Verdict } from '../../core/verdict.js'
import { describeCause } from '../../explain/wording.js'
import { mapped } from '../../lib/mapped.js'
import type { SmtpAction } from '../smtp-reply.js'
import { smtpText } from '../smtp-reply.js'

/** Rspamd's default reject score, reported when the pipeline has no reject score of its own. */
const NOMINAL_SCORE = 15

/** A drop by a check other than fuzzy also becomes a symbol, so that a server that uses only the score sees it. */
export function scanReply(verdict: Verdict, action: SmtpAction, messageId: string, seconds: number) {
  const { required_score = NOMINAL_SCORE } = verdict
  const symbols = mapped(verdict.symbols ?? [], ({ name, score, weight, matches }) => ({
    name,
    score,
    metric_score: weight,
    options: matches.map(optionOf),
  }))
  if (verdict.action === 'drop' && verdict.check !== fuzzyKind.name) {
    const score = action === 'reject' ? required_score : 0
    const name = `BREAKWATER_${verdict.check.toUpperCase().replace(/\W/g, '_')}`
    symbols.push({ name, score, metric_score: score, options: [smtpText(verdict.reason)] })
  }
  return {
    is_skipped: false,
    score: symbols.reduce((sum, { score }) => sum + score, 0),
    required_score,
    action,
    symbols: Object.fromEntries(symbols.map((symbol) => [symbol.name, symbol])),
    messages: {
      ...(verdict.action === 'drop' && { smtp_message: smtpText(describeCause(verdict)) }),
      ...(verdict.warnings && { warning: smtpText(verdict.warnings.join('; ')) }),
    },
    'message-id': smtpText(messageId.replace(/^<|>$/g, '')) || 'undef',
    time_real: seconds,
  }
}

export type ScanReply = ReturnType<typeof scanReply>

const isSpam = ({ action }: ScanReply): boolean => action === 'reject' || action === 'add header'

/** Converts a reply to the older format of `/check` and `/symbols`. */
export function oldScanReply(reply: ScanReply): object {
  const { symbols, messages, 'message-id': id, time_real, ...metric } = reply
  return { default: { is_spam: isSpam(reply), ...metric, ...symbols }, messages, 'message-id': id, time_real }
}

/** Formats a reply for Exim, which needs the first two lines in exactly this form. */
export function rspamcReply(reply: ScanReply): string {
  const lines = [
    'RSPAMD/1.3 0 EX_OK',
    `Metric: default; ${isSpam(reply) ? 'True' : 'False'}; ${reply.score.toFixed(2)} / ${reply.required_score.toFixed(2)} / 0.0`,
    `Action: ${reply.action}`,
    ...Object.values(reply.symbols).map(({ name, score }) => `Symbol: ${name}(${score.toFixed(2)})`),
    // Exim passes these lines to its ACL as $spam_report, which is the only way for the reason to reach the sender.
    ...(reply.messages.smtp_message ? [`Message: ${reply.messages.smtp_message}`] : []),
    `Message-ID: ${reply['message-id']}`,
  ]
  return `${lines.join('\r\n')}\r\n`
}

function optionOf({ flag, hash, probability, kind }: FuzzyMatch): string {
  return `${flag}:${hash.slice(0, SHORT_HASH_DIGITS)}:${(Math.floor(probability * 100) / 100).toFixed(2)}:${kind}`
}
