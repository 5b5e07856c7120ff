import { isMap } from '../../core/event.js'
import type { Verdict } from '../../core/verdict.js'
import { describeCause } from '../../explain/wording.js'
import { parseJid } from '../../formats/xmpp/jid.js'
import { readStanza } from '../../formats/xmpp/stanza.js'
import { jsonLinesOf } from '../../io/json-lines.js'
import { TimeSlicer } from '../../lib/time-slicer.js'
import type { Input, InputContext } from '../input.js'
import { answer, chunksOf, listenTcp } from '../tcp.js'
import type { XmppInputOptions } from './options.js'

/** A chat server keeps its connection open for as long as it runs. */
const NO_IDLE_TIMEOUT = 0
const ORIGINS: readonly unknown[] = ['client', 'server', 'component']

/**
 * Serves the modules in chat servers, with one JSON line per request, in order. docs/xmpp.md describes the protocol.
 */
export function startXmpp({ listen }: XmppInputOptions, context: InputContext): Promise<Input> {
  const slicer = new TimeSlicer()
  return listenTcp('xmpp', listen, NO_IDLE_TIMEOUT, context, slicer, async (socket) => {
    const send = (reply: object): Promise<void> => answer(socket, `${JSON.stringify(reply)}\n`)
    const refusal = (from: string, error: string): object => {
      context.refuse(from, error)
      return { action: 'drop', error }
    }
    for await (const { read, cut } of jsonLinesOf({ chunks: () => chunksOf(socket) })) {
      if (slicer.sliceIsOver) await slicer.nextSlice()
      if (socket.destroyed) return
      const request = cut ? undefined : attempt(read)
      if (isMap(request)) {
        await send({ id: request.id, ...(await replyTo(request, context, refusal)) })
        continue
      }
      await send(
        refusal(socket.remoteAddress ?? '', cut ? 'the line is longer than 4 MiB' : 'the line is no JSON object'),
      )
      // Close the connection: the peer may be a browser, and a web page could control the lines that follow.
      if (!cut) return
    }
  })
}

function attempt(read: () => unknown): unknown {
  try {
    return read()
  } catch {
    return undefined
  }
}

async function replyTo(
  { login, sender, stanza, origin, contact, to_local, ip }: Readonly<Record<string, unknown>>,
  context: InputContext,
  refusal: (from: string, error: string) => object,
): Promise<object> {
  if (typeof login === 'string') return { action: context.isDisabled(parseJid(login).bare) ? 'disable' : 'pass' }
  if (typeof sender !== 'string' || typeof stanza !== 'string')
    return refusal('a chat server', 'it must have "sender" and "stanza", as text')
  const source = parseJid(sender).bare
  // Many JSON encoders write null for an unset value.
  const meta = {
    origin: origin ?? undefined,
    contact: contact ?? undefined,
    to_local: to_local ?? undefined,
    ip: ip ?? undefined,
  }
  const fault = faultIn(meta)
  if (fault) return refusal(source, fault)
  const element = readStanza(stanza)
  if (typeof element === 'string') return refusal(source, element)
  return replyOf(await context.ask({ source, data: stanza, bytes: Buffer.from(stanza), meta }))
}

/**
 * Validates the metadata. If an invalid value were treated as unset, a user would silently be treated as a stranger.
 */
function faultIn({ origin, contact, to_local, ip }: Readonly<Record<string, unknown>>): string | undefined {
  if (origin !== undefined && !ORIGINS.includes(origin)) return '"origin" must be "client", "server" or "component"'
  if (contact !== undefined && typeof contact !== 'boolean') return '"contact" must be true or false'
  if (to_local !== undefined && typeof to_local !== 'boolean') return '"to_local" must be true or false'
  if (ip !== undefined && typeof ip !== 'string') return '"ip" must be text'
  return undefined
}

function replyOf(verdict: Verdict): object {
  if (verdict.action === 'pass') return { action: 'pass' }
  return { action: verdict.xmpp_action ?? 'drop', bounce: verdict.bounce, reason: describeCause(verdict) }
}
