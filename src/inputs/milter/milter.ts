import { describeSymbol } from '../../checks/fuzzy/findings.js'
import type { Verdict } from '../../core/verdict.js'
import { describeCause } from '../../explain/wording.js'
import { MailMessage } from '../../formats/mail/message.js'
import { TimeSlicer } from '../../lib/time-slicer.js'
import type { Input, InputContext } from '../input.js'
import { smtpActionOf, smtpText } from '../smtp-reply.js'
import { answer, chunksOf, listenTcp } from '../tcp.js'
import type { MilterInputOptions } from './options.js'
import { MilterSession, packet } from './protocol.js'

/** A connection lasts as long as the SMTP session does. */
const IDLE_SECONDS = 3600

export function startMilter({ listen }: MilterInputOptions, context: InputContext): Promise<Input> {
  const slicer = new TimeSlicer()
  return listenTcp('milter', listen, IDLE_SECONDS, context, slicer, async (socket) => {
    const session = new MilterSession()
    for await (const chunk of chunksOf(socket)) {
      if (slicer.sliceIsOver) await slicer.nextSlice()
      for (const next of session.push(chunk)) {
        if (slicer.sliceIsOver) await slicer.nextSlice()
        if (socket.destroyed) return
        await answer(socket, next instanceof MailMessage ? replyTo(await context.ask(next), context) : next)
      }
    }
  })
}

function replyTo(verdict: Verdict, context: InputContext): Buffer {
  const action = smtpActionOf(verdict, context)
  if (verdict.action === 'drop') {
    const code = action === 'reject' ? '554 5.7.1 Rejected' : '451 4.7.1 Try again later'
    // The mail server treats the text as a format string, so % must be escaped.
    return packet('y', `${code} (${smtpText(describeCause(verdict)).replaceAll('%', '%%')})`)
  }
  if (action !== 'add header') return packet('c')
  const symbols = (verdict.symbols ?? []).map((symbol) => `${symbol.name}: ${describeSymbol(symbol)}`)
  const status = smtpText(`Yes, score=${verdict.score?.toFixed(2)} (${symbols.join('; ')})`)
  return Buffer.concat([packet('h', 'X-Spam', 'Yes'), packet('h', 'X-Spam-Status', status), packet('c')])
}
